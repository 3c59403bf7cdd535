//! Which column of a table is which. Text, Parquet, Arrow, JSON, workbooks and data frames all ask here.
//!
//! The choice is a pure function of the columns' names, a sample of their values and the options. It comes with its
//! confidence and its reasons, and with a warning wherever it could be wrong.

mod choice;
mod ends;
pub(crate) mod names;
pub(crate) mod pairs;
mod profile;

pub(crate) use choice::Choice;
pub(crate) use profile::{SAMPLE_ROWS, Table, is_time};
