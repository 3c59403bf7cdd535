//! What the HTTP port serves.

mod facts;
mod memory;
pub(crate) mod metrics;
pub(crate) mod page;
