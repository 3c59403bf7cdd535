//! Updates and saved results.
//!
//! A version is a built graph and the changes that wait beside it. Taking a change on costs what the change touches
//! (`apply`). The layouts catch up with all waiting changes at once, when a job next needs them (`rebuild`).

mod apply;
mod rebuild;
mod tables;
mod version;

pub(crate) use apply::apply;
pub(crate) use rebuild::rebuild;
pub(crate) use tables::{Schema, Tables};
pub(crate) use version::Version;
