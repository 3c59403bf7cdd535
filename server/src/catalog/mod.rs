//! The graphs: their names, and the tasks that load, save and restore them. It knows nothing of jobs.

mod entry;
mod index;
pub(crate) mod load;
pub(crate) mod profile;
pub(crate) mod restore;
mod save;
mod state;
mod upload;

pub(crate) use entry::GraphEntry;
pub(crate) use state::Catalog;
