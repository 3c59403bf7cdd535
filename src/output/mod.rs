//! Everything that the commands print or write.

mod console;
mod delimited;
mod escape;
mod explain;
mod formats;
mod graphml;
pub(crate) mod json;
mod json_lines;
mod properties;
pub(crate) mod reading;
mod row_writer;
pub(crate) mod text;
mod whole_file;

pub(crate) use console::{print, print_json, tell, warn};
pub(crate) use delimited::Delimited;
pub(crate) use escape::{PrintableLog, printable};
pub(crate) use explain::explain;
pub(crate) use formats::writer_for;
pub(crate) use graphml::GraphMl;
pub(crate) use row_writer::{BUFFER_BYTES, RowWriter};
pub(crate) use whole_file::{WholeFile, cannot_write};
