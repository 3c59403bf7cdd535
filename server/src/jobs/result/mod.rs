//! A job's rows, on the workers or in the data directory. A result is a table of any columns, sent on in batches.

mod held;
mod read;
mod select;

pub(super) use held::HeldResult;
pub(crate) use read::read;
