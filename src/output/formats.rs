//! Chooses the format of rows by a file's name.

use std::{
    fs::File,
    io::{self, Write},
    path::Path,
};

use anyhow::{Result, bail};
use flate2::{Compression, write::GzEncoder};
use gemel_proto::ParquetWriter;

use super::{RowWriter, delimited, json_lines};

/// The writer of the format that `path` asks for. `raw` turns off the guard against spreadsheet formulas.
pub(crate) fn writer_for(path: &Path, file: File, raw: bool) -> Result<Box<dyn RowWriter>> {
    let extension = |path: &Path| path.extension().unwrap_or_default().to_ascii_lowercase();
    let (format, out): (_, Box<dyn Write + Send>) = match extension(path) {
        gz if gz == "gz" => {
            (extension(&path.with_extension("")), Box::new(Gzip(GzEncoder::new(file, Compression::fast()))))
        }
        parquet if parquet == "parquet" => return Ok(Box::new(ParquetWriter::new(file))),
        other => (other, Box::new(file)),
    };
    Ok(match format.to_str() {
        Some("csv") => Box::new(delimited::Delimited::new(out, b',', raw)),
        Some("tsv") => Box::new(delimited::Delimited::new(out, b'\t', raw)),
        Some("jsonl" | "ndjson") => Box::new(json_lines::JsonLines::new(out)),
        _ => bail!("its name must end in .csv, .tsv, .jsonl or .parquet; the first three may have .gz after that"),
    })
}

/// Ends its stream when it is flushed, which a writer of rows does last. Left to a drop, a failure would go unseen.
struct Gzip(GzEncoder<File>);

impl Write for Gzip {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.try_finish()
    }
}
