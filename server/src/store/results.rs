//! The results of detached jobs, as Parquet files that any tool can read.

use std::{
    fs::{self, File},
    io,
    path::PathBuf,
};

use gemel_proto::{Cell, ColumnBuilder, ParquetWriter, v1::RowBatch};
use parquet::{file::reader::SerializedFileReader, record::Field};
use tempfile::NamedTempFile;

use super::{RESULTS, Store, put_in_place};

const BATCH_ROWS: usize = 1 << 14;

impl Store {
    /// The file has no name yet, since the batches may have broken off.
    pub fn write_result(&self, batches: impl Iterator<Item = RowBatch>) -> io::Result<NamedTempFile> {
        let partial = self.partial()?;
        let mut writer = ParquetWriter::new(partial.as_file().try_clone()?);
        batches.into_iter().try_for_each(|batch| writer.write(&batch))?;
        writer.finish().map(|()| partial)
    }

    pub fn commit_result(&self, id: u64, whole: NamedTempFile) -> io::Result<()> {
        put_in_place(whole, &self.result_path(id)).map(drop)
    }

    /// Hands `take` the rows in at least one batch with the columns of `like`, for as long as it wants more.
    pub fn read_result(&self, id: u64, like: &RowBatch, mut take: impl FnMut(RowBatch) -> bool) -> io::Result<()> {
        let mut rows = SerializedFileReader::new(File::open(self.result_path(id))?)?.into_iter().peekable();
        loop {
            let columns = like.columns.iter().map(|like| ColumnBuilder::new(&like.name, like.r#type(), like.holds_ids));
            let (mut columns, mut count): (Vec<_>, _) = (columns.collect(), 0);
            for row in rows.by_ref().take(BATCH_ROWS) {
                columns
                    .iter_mut()
                    .zip(row?.get_column_iter())
                    .for_each(|(column, (_, field))| column.push(cell(field)));
                count += 1;
            }
            let batch = RowBatch { rows: count, columns: columns.into_iter().map(ColumnBuilder::finish).collect() };
            if !take(batch) || rows.peek().is_none() {
                return Ok(());
            }
        }
    }

    pub(super) fn remove_result(&self, id: u64) {
        let _may_never_have_had_one = fs::remove_file(self.result_path(id));
    }

    pub fn has_result(&self, id: u64) -> bool {
        self.result_path(id).exists()
    }

    fn result_path(&self, id: u64) -> PathBuf {
        self.root.join(RESULTS).join(format!("{id}.parquet"))
    }
}

fn cell(field: &Field) -> Cell<'_> {
    match field {
        Field::ULong(number) => Cell::Unsigned(*number),
        Field::Long(number) => Cell::Signed(*number),
        Field::Double(number) => Cell::Real(*number),
        Field::Str(text) => Cell::Text(text),
        _ => Cell::Null,
    }
}
