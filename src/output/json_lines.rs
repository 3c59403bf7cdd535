//! Rows as JSON Lines: one object a line, the same as in `--json`.

use std::io::{self, BufWriter, Write};

use gemel_client::v1::RowBatch;

use super::{RowWriter, json};

pub(super) struct JsonLines<W: Write>(BufWriter<W>);

impl<W: Write> JsonLines<W> {
    pub fn new(out: W) -> Self {
        Self(BufWriter::with_capacity(super::BUFFER_BYTES, out))
    }
}

impl<W: Write + Send> RowWriter for JsonLines<W> {
    fn write(&mut self, batch: &RowBatch) -> io::Result<()> {
        for row in 0..batch.rows as usize {
            serde_json::to_writer(&mut self.0, &json::Row { batch, row })?;
            self.0.write_all(b"\n")?;
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> io::Result<()> {
        self.0.flush()
    }
}
