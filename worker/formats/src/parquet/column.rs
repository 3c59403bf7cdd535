//! One column of a Parquet file, read as ids, weights or a property.

use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::page::PageReader;
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::{ParquetError, Result};
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::pages::CheckedPages;
use crate::typed::Class;
use crate::value::Value;

/// What a column's values mean.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Signed,
    Unsigned,
    Real,
    /// An integer to be divided by ten to this power.
    Decimal(i32),
    Text,
    Uuid,
    Boolean,
    /// A count of units of this many nanoseconds since 1970.
    Time(i64),
}

impl Kind {
    /// `None` for lists and whatever else is never read.
    pub(super) fn of(column: &ColumnDescriptor) -> Option<Self> {
        use ConvertedType as Converted;
        let logical = column.logical_type_ref();
        Some(match (column.physical_type(), column.converted_type()) {
            _ if column.max_rep_level() > 0 => return None,
            (_, Converted::DECIMAL) => Self::Decimal(column.type_scale()),
            (_, Converted::UINT_8 | Converted::UINT_16 | Converted::UINT_32 | Converted::UINT_64) => Self::Unsigned,
            (_, Converted::INT_8 | Converted::INT_16 | Converted::INT_32 | Converted::INT_64) => Self::Signed,
            (Type::INT32 | Type::INT64, Converted::NONE) if logical.is_none() => Self::Signed,
            (Type::FLOAT | Type::DOUBLE, _) => Self::Real,
            (Type::BYTE_ARRAY, Converted::NONE | Converted::UTF8 | Converted::ENUM) => Self::Text,
            (Type::FIXED_LEN_BYTE_ARRAY, _) if logical == Some(&LogicalType::Uuid) => Self::Uuid,
            (Type::BOOLEAN, _) => Self::Boolean,
            (Type::INT96, _) | (_, Converted::TIMESTAMP_MICROS) => Self::Time(1000),
            (_, Converted::TIMESTAMP_MILLIS) => Self::Time(1_000_000),
            (_, Converted::DATE) => Self::Time(86_400_000_000_000),
            _ => match logical? {
                LogicalType::Timestamp(time) if time.unit == TimeUnit::NANOS => Self::Time(1),
                LogicalType::Timestamp(time) => {
                    Self::Time(if time.unit == TimeUnit::MICROS { 1000 } else { 1_000_000 })
                }
                _ => return None,
            },
        })
    }

    pub(super) fn class(self) -> Class {
        match self {
            Self::Signed => Class::Integer,
            Self::Unsigned | Self::Decimal(0) => Class::Wide,
            Self::Real | Self::Decimal(_) => Class::Real,
            Self::Text | Self::Uuid => Class::Text,
            Self::Boolean => Class::Boolean,
            Self::Time(_) => Class::Timestamp,
        }
    }
}

enum Cell {
    Null,
    Integer(i128),
    Real(f64),
    Text(ByteArray),
}

/// A column's reader, with the rows that it loaded last.
pub(super) struct Cells {
    reader: ColumnReader,
    kind: Kind,
    /// The definition level of a value that is not null.
    present: i16,
    cells: Vec<Cell>,
}

impl Cells {
    pub(super) fn new(pages: Box<dyn PageReader>, column: ColumnDescPtr, kind: Kind) -> Self {
        let present = column.max_def_level();
        let reader = get_column_reader(column, Box::new(CheckedPages { pages, optional: present > 0 }));
        Self { reader, kind, present, cells: Vec::new() }
    }

    pub(super) fn load(&mut self, rows: usize) -> Result<()> {
        let (kind, present) = (self.kind, self.present);
        let integer = |signed: i64, unsigned: u64| {
            Cell::Integer(if kind == Kind::Unsigned { unsigned.into() } else { signed.into() })
        };
        self.cells = match &mut self.reader {
            ColumnReader::Int32ColumnReader(reader) => {
                load(reader, rows, present, |value| integer(value.into(), value.cast_unsigned().into()))
            }
            ColumnReader::Int64ColumnReader(reader) => {
                load(reader, rows, present, |value| integer(value, value.cast_unsigned()))
            }
            ColumnReader::FloatColumnReader(reader) => load(reader, rows, present, |value| Cell::Real(value.into())),
            ColumnReader::DoubleColumnReader(reader) => load(reader, rows, present, Cell::Real),
            ColumnReader::ByteArrayColumnReader(reader) => load(reader, rows, present, |value| of_bytes(value, kind)),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                load(reader, rows, present, |value| of_bytes(value.into(), kind))
            }
            ColumnReader::BoolColumnReader(reader) => load(reader, rows, present, |value| Cell::Integer(value.into())),
            ColumnReader::Int96ColumnReader(reader) => {
                load(reader, rows, present, |value| Cell::Integer(value.to_micros().into()))
            }
        }?;
        Ok(())
    }

    /// Bytes that are not UTF-8 count as a null.
    #[inline]
    pub(super) fn value(&self, row: usize) -> Value<'_> {
        match (&self.cells[row], self.kind) {
            (Cell::Integer(digits), Kind::Decimal(scale)) => Value::decimal(*digits, scale),
            (Cell::Integer(count), Kind::Time(unit)) => Value::time(*count, unit),
            (Cell::Integer(value), _) => Value::Integer(*value),
            (Cell::Real(value), _) => Value::Real(*value),
            (Cell::Text(text), _) if std::str::from_utf8(text.data()).is_ok() => Value::Text(text.data()),
            (Cell::Text(_) | Cell::Null, _) => Value::Null,
        }
    }
}

fn load<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    rows: usize,
    present: i16,
    convert: impl Fn(T::T) -> Cell,
) -> Result<Vec<Cell>> {
    let (mut levels, mut values) = (Vec::new(), Vec::new());
    let (read, _, _) = reader.read_records(rows, Some(&mut levels), None, &mut values)?;
    if read != rows {
        return Err(ParquetError::EOF("a column has fewer rows than are declared".into()));
    }
    // A column that cannot be null has no levels.
    levels.resize(rows, present);
    let mut values = values.into_iter().map(convert);
    Ok(levels.iter().map(|&level| (level == present).then(|| values.next()).flatten().unwrap_or(Cell::Null)).collect())
}

fn of_bytes(value: ByteArray, kind: Kind) -> Cell {
    let bytes = value.data();
    match kind {
        Kind::Decimal(_) if (1..=16).contains(&bytes.len()) => {
            let sign = i128::from(bytes[0].cast_signed() >> 7);
            Cell::Integer(bytes.iter().fold(sign, |value, &byte| value << 8 | i128::from(byte)))
        }
        Kind::Decimal(_) => Cell::Null,
        Kind::Uuid => {
            let dash = |index| if matches!(index, 4 | 6 | 8 | 10) { "-" } else { "" };
            let text: String =
                bytes.iter().enumerate().map(|(index, byte)| format!("{}{byte:02x}", dash(index))).collect();
            Cell::Text(text.into_bytes().into())
        }
        _ => Cell::Text(value),
    }
}
