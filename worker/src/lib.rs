//! One rank of a fleet. It obeys the coordinator's commands, runs each job or load on a thread of its own, and
//! answers questions about the graphs and results that it holds. It decides nothing about whose turn it is.

mod allocator;
mod base;
mod change;
mod condition;
mod kronecker;
mod load;
mod property;
mod questions;
mod serve;
mod state;
mod table;
mod tasks;
#[cfg(feature = "mpi")]
mod transport;
mod view;
mod wire;

pub use allocator::configure_allocator;
pub use kronecker::kronecker_edges;
pub use load::{Preview, PreviewEdge, preview, read_pairs};
pub use serve::{embed, join};
pub use view::properties_named;
pub use wire::convert::{check, describe};
