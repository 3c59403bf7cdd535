//! A job's rows, on the workers or in the data directory. A result is a table of any columns, sent on in batches.

mod held;
mod read;
mod select;

pub(super) use held::HeldResult;
pub(crate) use read::read;
pub(super) use read::{BATCH_BYTES, check_selection, in_one_batch, joined};
