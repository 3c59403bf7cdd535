//! Everything that the commands print or write.

mod console;
mod delimited;
mod formats;
pub(crate) mod json;
mod json_lines;
mod row_writer;
pub(crate) mod text;
mod whole_file;

pub(crate) use console::{print, tell, warn};
pub(crate) use delimited::Delimited;
pub(crate) use formats::writer_for;
pub(crate) use row_writer::{BUFFER_BYTES, RowWriter};
pub(crate) use whole_file::{WholeFile, cannot_write};
