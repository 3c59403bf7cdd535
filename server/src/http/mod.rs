//! What the HTTP port serves.

mod facts;
pub(crate) mod metrics;
pub(crate) mod page;
