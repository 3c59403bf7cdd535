//! Rows as delimited text, with ids kept from running as formulas in a spreadsheet.

use std::io::{self, Write};

use gemel_client::{Cell, v1::RowBatch};

use super::{BUFFER_BYTES, RowWriter};

pub(crate) struct Delimited<W: Write> {
    out: csv::Writer<W>,
    raw: bool,
    has_header: bool,
    guarded: u64,
}

impl<W: Write> Delimited<W> {
    pub fn new(out: W, delimiter: u8, raw: bool) -> Self {
        let out = csv::WriterBuilder::new().delimiter(delimiter).buffer_capacity(BUFFER_BYTES).from_writer(out);
        Self { out, raw, has_header: false, guarded: 0 }
    }

    fn write_rows(&mut self, batch: &RowBatch) -> csv::Result<()> {
        if !std::mem::replace(&mut self.has_header, true) {
            let guard = |name: &String| if !self.raw && is_formula(name) { format!("'{name}") } else { name.clone() };
            let names: Vec<_> = batch.columns.iter().map(|column| guard(&column.name)).collect();
            self.guarded +=
                names.iter().zip(&batch.columns).filter(|(name, column)| **name != column.name).count() as u64;
            self.out.write_record(names)?;
        }
        let (mut integer, mut real, mut record) = (itoa::Buffer::new(), ryu::Buffer::new(), csv::ByteRecord::new());
        for row in 0..batch.rows as usize {
            record.clear();
            for column in &batch.columns {
                match column.cell(row) {
                    _ if column.is_timestamp() => record.push_field(column.spelled(row).as_bytes()),
                    Cell::Null => record.push_field(b""),
                    Cell::Unsigned(number) => record.push_field(integer.format(number).as_bytes()),
                    Cell::Signed(number) => record.push_field(integer.format(number).as_bytes()),
                    Cell::Real(number) => record.push_field(real.format(number).as_bytes()),
                    Cell::Text(text) if !self.raw && is_formula(text) => {
                        self.guarded += 1;
                        record.push_field(format!("'{text}").as_bytes());
                    }
                    Cell::Text(text) => record.push_field(text.as_bytes()),
                }
            }
            self.out.write_byte_record(&record)?;
        }
        Ok(())
    }
}

impl<W: Write + Send> RowWriter for Delimited<W> {
    fn write(&mut self, batch: &RowBatch) -> io::Result<()> {
        // The kind of an I/O error tells a closed pipe from a failure.
        self.write_rows(batch).map_err(|error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => io::Error::other(format!("{other:?}")),
        })
    }

    fn finish(mut self: Box<Self>) -> io::Result<()> {
        if self.guarded > 0 {
            super::warn(format!(
                "cells that a spreadsheet would run as formulas got a leading apostrophe ({}); --raw turns that off",
                self.guarded
            ));
        }
        self.out.flush()
    }
}

fn is_formula(text: &str) -> bool {
    // A spreadsheet may skip these as it reads the cell.
    let text =
        text.trim_start_matches(|letter: char| letter.is_whitespace() || letter.is_control() || letter == '\u{feff}');
    let harmless = |letter: char| letter.is_alphanumeric() || " _.-".contains(letter);
    text.starts_with('=') || text.strip_prefix(['+', '-', '@']).is_some_and(|rest| !rest.chars().all(harmless))
}

#[cfg(test)]
mod tests {
    use super::is_formula;

    #[test]
    fn only_text_that_could_run_is_a_formula() {
        assert_eq!(["=1", "+A1*2", "-cmd|x", "@SUM(A1)"].map(is_formula), [true; 4]);
        assert_eq!(["\t=1", "\r=1", "\n +A1*2", "\u{feff}=1"].map(is_formula), [true; 4]);
        assert_eq!(["@zoë", "+44 20 7946", "-1.5", "a=b", ""].map(is_formula), [false; 5]);
    }
}
