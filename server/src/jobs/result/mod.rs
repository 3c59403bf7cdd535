//! A job's rows, on the workers or in the data directory. A result is a table of any columns, sent on in batches.

mod held;
mod read;
mod save;
mod select;

pub(super) use held::{Extent, HeldResult};
pub(super) use read::{BATCH_BYTES, check_selection, in_one_batch, joined};
pub(crate) use read::{read, read_by};
pub(crate) use save::save;
