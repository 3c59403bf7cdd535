//! Opening a file without letting its schema, which the library reads by recursion, overflow the stack.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::thread;

use parquet::errors::{ParquetError, Result};
use parquet::file::reader::SerializedFileReader;

use super::sizes::CheckedFile;
use super::varint::varint;
use crate::limits;

/// Room for a schema in which every field is nested in the one before.
const STACK_BYTES: usize = limits::PARQUET_FIELDS << 14;

pub(super) fn open(file: File, length: u64, page_bytes: u64) -> Result<SerializedFileReader<CheckedFile>> {
    let problem = |problem: &str| ParquetError::General(problem.into());
    if schema_fields(&file, length).ok_or_else(|| problem("it has no footer"))? > limits::PARQUET_FIELDS as u64 {
        return Err(problem(&format!("its schema has more than {} fields", limits::PARQUET_FIELDS)));
    }
    let opening = thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(move || SerializedFileReader::new(CheckedFile { file: file.into(), length, page_bytes }))?;
    opening.join().map_err(|_| problem("its footer cannot be read"))?
}

/// In Thrift's compact form, a footer starts with the version and then the list of the schema's root and fields.
fn schema_fields(file: &File, length: u64) -> Option<u64> {
    const NEXT_INTEGER: u8 = 0x15;
    const NEXT_LIST: u8 = 0x19;
    const LONG_LIST: u8 = 0xf0;
    let (mut size, mut start) = ([0; 4], [0; 16]);
    let end = length.checked_sub(8)?;
    file.read_exact_at(&mut size, end).ok()?;
    file.read_exact_at(&mut start, end.checked_sub(u32::from_le_bytes(size).into())?).ok()?;
    let mut rest = start.strip_prefix(&[NEXT_INTEGER])?;
    let _version = varint(&mut rest)?;
    let (&list, mut rest) = rest.strip_prefix(&[NEXT_LIST])?.split_first()?;
    if list < LONG_LIST { Some(u64::from(list >> 4)) } else { varint(&mut rest) }?.checked_sub(1)
}
