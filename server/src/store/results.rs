//! The results of detached jobs, as Parquet files that any tool can read. Each file's checksum is in its job's record.

use std::{
    fmt::Display,
    fs::{self, File},
    io,
    iter::Peekable,
    os::unix::fs::FileExt,
    path::PathBuf,
};

use gemel_proto::{Cell, ColumnBuilder, ParquetWriter, store::StoredResult, v1::RowBatch};
use parquet::{
    file::reader::SerializedFileReader,
    record::{Field, reader::RowIter},
};
use tempfile::NamedTempFile;

use super::{RESULTS, Store, frames::damage, put_in_place};

const BATCH_CELLS: usize = 1 << 16;
const CHECKED_AT_ONCE: usize = 1 << 18;

/// The file has no name yet, since the batches may have broken off.
pub(crate) fn write(store: &Store, mut batches: impl Iterator<Item = RowBatch>) -> io::Result<NamedTempFile> {
    let partial = store.partial()?;
    let mut writer = ParquetWriter::new(partial.as_file().try_clone()?);
    batches.try_for_each(|batch| writer.write(&batch))?;
    writer.finish().map(|()| partial)
}

/// Returns the file's checksum and its size.
pub(crate) fn commit(store: &Store, id: u64, whole: NamedTempFile) -> io::Result<(u32, u64)> {
    let measured = checksum(whole.as_file())?;
    put_in_place(whole, &path_of(store, id)).map(|_| measured)
}

pub(super) fn remove(store: &Store, id: u64) {
    let _may_never_have_had_one = fs::remove_file(path_of(store, id));
}

pub(crate) fn set_aside(store: &Store, id: u64, reason: impl Display) {
    store.set_aside(&path_of(store, id), reason);
}

/// The jobs that have a file.
pub(crate) fn ids(store: &Store) -> io::Result<Vec<u64>> {
    Ok(store.files(RESULTS, "parquet")?.iter().filter_map(|path| path.file_stem()?.to_str()?.parse().ok()).collect())
}

fn path_of(store: &Store, id: u64) -> PathBuf {
    store.root.join(RESULTS).join(format!("{id}.parquet"))
}

fn checksum(file: &File) -> io::Result<(u32, u64)> {
    let (mut hasher, mut buffer, mut bytes) = (crc32fast::Hasher::new(), vec![0; CHECKED_AT_ONCE], 0);
    while let count @ 1.. = file.read_at(&mut buffer, bytes)? {
        hasher.update(&buffer[..count]);
        bytes += count as u64;
    }
    Ok((hasher.finalize(), bytes))
}

pub(crate) struct ResultReader {
    rows: Peekable<RowIter<'static>>,
    like: RowBatch,
    has_started: bool,
}

impl ResultReader {
    /// Checks the whole file, so that no row of a damaged one is ever served.
    pub fn open(store: &Store, id: u64, stored: &StoredResult) -> io::Result<Self> {
        let file = File::open(path_of(store, id)).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => damage("its file is gone"),
            _ => error,
        })?;
        if let Some(expected) = stored.checksum
            && checksum(&file)? != (expected, stored.bytes)
        {
            return Err(damage("it fails its checksum"));
        }
        let rows = SerializedFileReader::new(file).map_err(damage)?.into_iter().peekable();
        Ok(Self { rows, like: stored.columns.clone().unwrap_or_default(), has_started: false })
    }

    /// There is always a first batch, so that the columns are known.
    pub fn next_batch(&mut self) -> io::Result<Option<RowBatch>> {
        if std::mem::replace(&mut self.has_started, true) && self.rows.peek().is_none() {
            return Ok(None);
        }
        let columns = self.like.columns.iter().map(ColumnBuilder::like);
        let (mut columns, mut rows): (Vec<_>, _) = (columns.collect(), 0);
        for row in self.rows.by_ref().take(BATCH_CELLS / columns.len().max(4)) {
            let row = row.map_err(damage)?;
            let fields = row.get_column_iter().flat_map(|(_, field)| match field {
                Field::ListInternal(list) => list.elements(),
                one => std::slice::from_ref(one),
            });
            columns.iter_mut().zip(fields).for_each(|(column, field)| column.push(cell(field)));
            rows += 1;
        }
        Ok(Some(RowBatch { rows, columns: columns.into_iter().map(ColumnBuilder::finish).collect() }))
    }
}

fn cell(field: &Field) -> Cell<'_> {
    match field {
        Field::ULong(number) => Cell::Unsigned(*number),
        Field::Long(number) | Field::TimestampMicros(number) => Cell::Signed(*number),
        Field::Bool(flag) => Cell::Text(if *flag { "true" } else { "false" }),
        Field::Double(number) => Cell::Real(*number),
        Field::Str(text) => Cell::Text(text),
        _ => Cell::Null,
    }
}
