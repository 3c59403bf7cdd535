//! The work that all ranks do together, in a turn on the fleet.

pub(crate) mod build;
pub(crate) mod change;
pub(crate) mod inbox;
pub(crate) mod job;
pub(crate) mod listing;
mod placement;
pub(crate) mod profile;
pub(crate) mod snapshot;
