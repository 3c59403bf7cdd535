//! The units in which input is handed to other threads and processes.

mod input;
mod span;

pub use input::InputBlock;
pub(crate) use input::{Layout, Plan};
pub use span::{Span, Split};
