//! The graphs: their names, and the tasks that load, save, restore, change, derive and export them. It knows nothing of jobs.

pub(crate) mod change;
pub(crate) mod derive;
mod entry;
pub(crate) mod export;
mod fold;
mod index;
mod lineage;
pub(crate) mod load;
pub(crate) mod profile;
pub(crate) mod restore;
mod save;
mod state;
pub(crate) mod update;
mod upload;

pub(crate) use entry::GraphEntry;
pub(crate) use lineage::Lineage;
pub(crate) use state::Catalog;
