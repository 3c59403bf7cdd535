//! What every format of rows has in common.

use std::io;

use gemel_client::v1::RowBatch;
use gemel_proto::ParquetWriter;

pub(crate) const BUFFER_BYTES: usize = 1 << 18;

/// Writes a result's rows in one format, a batch at a time.
pub(crate) trait RowWriter: Send {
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
