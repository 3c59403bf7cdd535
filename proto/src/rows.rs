//! Reading and building the Arrow-shaped columns of a result.

use std::fmt;

use crate::{
    format_timestamp,
    v1::{Column, ColumnType, RowBatch},
};

/// One value of a column. A boolean is the text `true` or `false`, and a timestamp its signed microseconds.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Cell<'a> {
    Null,
    Unsigned(u64),
    Signed(i64),
    Real(f64),
    Text(&'a str),
}

/// Null prints as nothing, and a real with the fewest digits that read back to the same value.
impl fmt::Display for Cell<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Cell::Null => Ok(()),
            Cell::Unsigned(number) => write!(f, "{number}"),
            Cell::Signed(number) => write!(f, "{number}"),
            Cell::Real(number) => write!(f, "{number:?}"),
            Cell::Text(text) => f.write_str(text),
        }
    }
}

impl Column {
    /// The value in a row: null if there is none, or if the buffers do not reach that far.
    pub fn cell(&self, row: usize) -> Cell<'_> {
        self.value(row).unwrap_or(Cell::Null)
    }

    /// Whether its signed numbers are microseconds since 1970.
    pub fn is_timestamp(&self) -> bool {
        self.r#type == ColumnType::Timestamp as i32
    }

    /// The value in a row as text, which for a timestamp is its date and time.
    pub fn spelled(&self, row: usize) -> String {
        match self.cell(row) {
            Cell::Signed(micros) if self.is_timestamp() => format_timestamp(micros),
            other => other.to_string(),
        }
    }

    fn value(&self, row: usize) -> Option<Cell<'_>> {
        if !self.validity.is_empty() && !bit(&self.validity, row)? {
            return None;
        }
        let word = || self.data.as_chunks::<8>().0.get(row).copied();
        let offset = |row: usize| Some(u32::from_le_bytes(*self.offsets.as_chunks().0.get(row)?) as usize);
        Some(match self.r#type() {
            ColumnType::Unspecified => Cell::Null,
            ColumnType::Uint64 => Cell::Unsigned(u64::from_le_bytes(word()?)),
            ColumnType::Int64 | ColumnType::Timestamp => Cell::Signed(i64::from_le_bytes(word()?)),
            ColumnType::Boolean => Cell::Text(if bit(&self.data, row)? { "true" } else { "false" }),
            ColumnType::Float64 => Cell::Real(f64::from_le_bytes(word()?)),
            ColumnType::Text => Cell::Text(str::from_utf8(self.data.get(offset(row)?..offset(row + 1)?)?).ok()?),
        })
    }
}

fn bit(bits: &[u8], at: usize) -> Option<bool> {
    Some(bits.get(at / 8)? >> (at % 8) & 1 == 1)
}

impl RowBatch {
    /// The number of columns, from the first, that say what a row is about.
    pub fn key_count(&self) -> usize {
        self.columns.iter().take_while(|column| column.is_key).count().max(1)
    }

    /// The columns as users know them: each alone, but for the items of a list, which are together.
    pub fn fields(&self) -> impl Iterator<Item = &[Column]> {
        self.columns.chunk_by(|a, b| !a.list.is_empty() && a.list == b.list)
    }

    /// The cells of one row, the keys first.
    pub fn row(&self, row: usize) -> impl Iterator<Item = Cell<'_>> {
        self.columns.iter().map(move |column| column.cell(row))
    }

    /// The cell at a row and column, or null if there is none.
    pub fn cell(&self, row: usize, column: usize) -> Cell<'_> {
        self.columns.get(column).map_or(Cell::Null, |column| column.cell(row))
    }

    /// A batch with this one's columns, holding the given rows of batches like it.
    pub fn gather(&self, rows: &[(&RowBatch, usize)]) -> RowBatch {
        let columns = self.columns.iter().enumerate().map(|(index, like)| {
            let mut column = ColumnBuilder::like(like);
            rows.iter().for_each(|(batch, row)| column.push(batch.cell(*row, index)));
            column.finish()
        });
        RowBatch { rows: rows.len() as u64, columns: columns.collect() }
    }
}

/// Builds a column from cells of its type, and nulls.
pub struct ColumnBuilder {
    column: Column,
    data: Vec<u8>,
    /// Where each text ends, after a leading zero. Empty for numbers.
    offsets: Vec<u8>,
    validity: Vec<u8>,
    rows: usize,
    has_nulls: bool,
}

impl ColumnBuilder {
    pub fn new(name: &str, kind: ColumnType, holds_ids: bool) -> Self {
        let column = Column { name: name.to_owned(), r#type: kind.into(), holds_ids, ..Column::default() };
        let offsets = if kind == ColumnType::Text { vec![0; 4] } else { Vec::new() };
        Self { column, data: Vec::new(), offsets, validity: Vec::new(), rows: 0, has_nulls: false }
    }

    /// For a column with the name, type and role of another.
    pub fn like(other: &Column) -> Self {
        let mut builder = Self::new(&other.name, other.r#type(), other.holds_ids);
        (builder.column.is_key, builder.column.list) = (other.is_key, other.list.clone());
        builder
    }

    #[inline]
    pub fn push(&mut self, cell: Cell<'_>) {
        let is_text = !self.offsets.is_empty();
        match cell {
            _ if self.column.r#type == ColumnType::Boolean as i32 => {
                self.data.resize(self.rows / 8 + 1, 0);
                self.data[self.rows / 8] |= u8::from(cell == Cell::Text("true")) << (self.rows % 8);
            }
            Cell::Null if is_text => {}
            Cell::Null => self.data.extend_from_slice(&[0; 8]),
            Cell::Unsigned(number) => self.data.extend_from_slice(&number.to_le_bytes()),
            Cell::Signed(number) => self.data.extend_from_slice(&number.to_le_bytes()),
            Cell::Real(number) => self.data.extend_from_slice(&number.to_le_bytes()),
            Cell::Text(text) => self.data.extend_from_slice(text.as_bytes()),
        }
        if is_text {
            self.offsets.extend_from_slice(&(self.data.len() as u32).to_le_bytes());
        }
        if self.rows.is_multiple_of(8) {
            self.validity.push(0);
        }
        match cell {
            Cell::Null => self.has_nulls = true,
            _ => self.validity[self.rows / 8] |= 1 << (self.rows % 8),
        }
        self.rows += 1;
    }

    pub fn finish(self) -> Column {
        let validity = if self.has_nulls { self.validity } else { Vec::new() };
        Column { data: self.data.into(), offsets: self.offsets.into(), validity: validity.into(), ..self.column }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_and_nulls_have_arrows_layout() {
        let cells = [Cell::Text("ab"), Cell::Null, Cell::Text("é")];
        let mut builder = ColumnBuilder::new("vertex", ColumnType::Text, true);
        cells.iter().for_each(|cell| builder.push(*cell));
        let column = builder.finish();
        assert_eq!(column.offsets[..], [0, 0, 0, 0, 2, 0, 0, 0, 2, 0, 0, 0, 4, 0, 0, 0]);
        assert_eq!(column.validity[..], [0b101]);
        assert_eq!([0, 1, 2].map(|row| column.cell(row)), cells);
        assert_eq!(column.cell(99), Cell::Null);
    }
}
