//! The data directory. All but the journal blocks; `docs/operations.md` describes the files.

pub(crate) mod devices;
mod directory;
mod frames;
pub(crate) mod journal;
pub(crate) mod log;
pub(crate) mod results;
pub(crate) mod snapshot;

use directory::{GRAPHS, JOBS, RESULTS, put_in_place, sync_folder_of};
pub(crate) use directory::{Store, failure};
pub(crate) use frames::is_damage;
