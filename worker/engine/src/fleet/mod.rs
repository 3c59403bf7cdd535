//! One rank's place in the fleet: its threads, its links to the other ranks, and the tasks that use them.

mod collectives;
mod control;
mod engine;
mod link;
pub(crate) mod payload;
mod pool;
mod session;
mod topology;
mod transport;
mod tuning;

pub use control::{Control, DeviceWork, Direction, DiskWork, Step, Wish};
pub use engine::{Config, Engine};
pub use session::Session;
pub use transport::{Transport, threads};
pub use tuning::{Technique, Tuning};
