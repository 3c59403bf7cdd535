//! Chooses the format of rows by a file's name.

use std::{fs::File, path::Path};

use anyhow::{Result, bail};
use gemel_proto::ParquetWriter;

use super::{RowWriter, delimited, json_lines};

/// The writer of the format that `path` asks for. `raw` turns off the guard against spreadsheet formulas.
pub(crate) fn writer_for(path: &Path, file: File, raw: bool) -> Result<Box<dyn RowWriter>> {
    Ok(match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("csv") => Box::new(delimited::Delimited::new(file, b',', raw)),
        Some("tsv") => Box::new(delimited::Delimited::new(file, b'\t', raw)),
        Some("jsonl" | "ndjson") => Box::new(json_lines::JsonLines::new(file)),
        Some("parquet") => Box::new(ParquetWriter::new(file)),
        _ => bail!("its name must end in .csv, .tsv, .jsonl or .parquet"),
    })
}
