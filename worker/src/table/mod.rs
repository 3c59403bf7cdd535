//! Arrow's columns and batches as a fleet uses them: typed, charged to the budget, spilled and exchanged.

pub(crate) mod batch;
pub(crate) mod collective;
pub(crate) mod ids;
mod index;
mod store;
pub(crate) mod types;
pub(crate) mod wire;

pub(crate) use index::{ABSENT, IdIndex};
pub(crate) use store::{Room, Store};
