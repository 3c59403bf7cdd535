//! Everything that the commands print or write.

mod delimited;
mod destination;
pub(crate) mod json;
mod json_lines;
pub(crate) mod text;
mod whole_file;

use std::{
    fs::File,
    io::{self, Write},
    path::Path,
};

use anyhow::{Context, Result, bail};
pub(crate) use destination::Destination;
use gemel_client::v1::RowBatch;
use gemel_proto::ParquetWriter;
pub(crate) use whole_file::WholeFile;

pub(crate) const BUFFER_BYTES: usize = 1 << 18;

/// Writes a result's rows in one format, a batch at a time.
trait RowWriter: Send {
    /// The first batch gives the columns, and always comes, even if it has no rows.
    fn write(&mut self, batch: &RowBatch) -> io::Result<()>;

    /// Writes whatever is still held back.
    fn finish(self: Box<Self>) -> io::Result<()>;
}

impl RowWriter for ParquetWriter {
    fn write(&mut self, batch: &RowBatch) -> io::Result<()> {
        ParquetWriter::write(self, batch)
    }

    fn finish(self: Box<Self>) -> io::Result<()> {
        ParquetWriter::finish(*self)
    }
}

/// The writer of the format that `path` asks for. `raw` turns off the guard against spreadsheet formulas.
fn writer_for(path: &Path, file: File, raw: bool) -> Result<Box<dyn RowWriter>> {
    Ok(match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("csv") => Box::new(delimited::Delimited::new(file, b',', raw)),
        Some("tsv") => Box::new(delimited::Delimited::new(file, b'\t', raw)),
        Some("jsonl" | "ndjson") => Box::new(json_lines::JsonLines::new(file)),
        Some("parquet") => Box::new(ParquetWriter::new(file)),
        _ => bail!("its name must end in .csv, .tsv, .jsonl or .parquet"),
    })
}

/// Writes to standard output. Unlike `print!`, it does not panic on a closed pipe.
pub(crate) fn print(text: &str) -> Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(text.as_bytes()).and_then(|()| out.flush()).context("cannot write to standard output")
}

/// Writes one line to standard error.
pub(crate) fn tell(line: impl AsRef<str>) {
    let _ = writeln!(io::stderr(), "{}", text::printable(line.as_ref()));
}

pub(crate) fn warn(warning: impl AsRef<str>) {
    tell(format!("warning: {}", warning.as_ref()));
}
