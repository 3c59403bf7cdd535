//! Views. A view is built, not interpreted: its rows are picked, and then merged into a graph like any other. So every
//! algorithm, storage and device can work on one.

mod build;
mod cache;
mod derive;
mod plan;

pub(crate) use cache::{Notice, ViewCache};
pub(crate) use derive::{derive, whole};
pub(crate) use plan::Plan;
pub use plan::properties_named;
