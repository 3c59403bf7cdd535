//! Rows as a Parquet table, with each column in its own type.

use std::{fs::File, io, sync::Arc};

use parquet::{
    basic::{Compression, ConvertedType, LogicalType, Repetition, TimeUnit, Type as Physical},
    data_type::{BoolType, ByteArrayType, DataType, DoubleType, Int64Type},
    errors::Result,
    file::{
        properties::WriterProperties,
        writer::{SerializedColumnWriter, SerializedFileWriter},
    },
    schema::types::Type,
};

use crate::{
    Cell,
    v1::{Column, ColumnType, RowBatch},
};

/// A row group is written column by column, so its rows are held until they take this much.
const GROUP_BYTES: usize = 16 << 20;

/// Writes a result a batch at a time.
pub struct ParquetWriter {
    file: File,
    /// Made when the first batch has told the columns.
    writer: Option<SerializedFileWriter<File>>,
    held: Vec<RowBatch>,
}

impl ParquetWriter {
    pub fn new(file: File) -> Self {
        Self { file, writer: None, held: Vec::new() }
    }

    fn write_group(&mut self) -> Result<()> {
        let (Some(writer), Some(first)) = (&mut self.writer, self.held.first()) else { return Ok(()) };
        let mut group = writer.next_row_group()?;
        let mut index = 0;
        for field in first.fields() {
            let Some(mut column) = group.next_column()? else { break };
            for batch in &self.held {
                match field {
                    [like] if like.list.is_empty() => write_cells(
                        &mut column,
                        like.r#type(),
                        (0..batch.rows as usize).map(|row| batch.cell(row, index)),
                    ),
                    items => write_lists(&mut column, &batch.columns[index..index + items.len()], batch.rows as usize),
                }?;
            }
            index += field.len();
            column.close()?;
        }
        self.held.clear();
        group.close().map(drop)
    }

    /// The first batch gives the columns, even if it has no rows.
    pub fn write(&mut self, batch: &RowBatch) -> io::Result<()> {
        if self.writer.is_none() {
            self.writer = Some(start(self.file.try_clone()?, batch)?);
        }
        self.held.extend((batch.rows > 0).then(|| batch.clone()));
        let columns = self.held.iter().flat_map(|batch| &batch.columns);
        if columns.map(|column| column.data.len() + column.offsets.len()).sum::<usize>() >= GROUP_BYTES {
            self.write_group()?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.write_group()?;
        self.writer.map(SerializedFileWriter::close).transpose()?;
        Ok(())
    }
}

fn start(file: File, like: &RowBatch) -> Result<SerializedFileWriter<File>> {
    let field = |columns: &[Column]| {
        let column = &columns[0];
        if !column.list.is_empty() {
            return list_of_reals(&column.list).map(Arc::new);
        }
        let of = |physical| Type::primitive_type_builder(&column.name, physical).with_repetition(Repetition::OPTIONAL);
        let field = match column.r#type() {
            ColumnType::Uint64 => of(Physical::INT64).with_converted_type(ConvertedType::UINT_64),
            ColumnType::Int64 => of(Physical::INT64),
            ColumnType::Float64 => of(Physical::DOUBLE),
            ColumnType::Boolean => of(Physical::BOOLEAN),
            ColumnType::Timestamp => {
                of(Physical::INT64).with_logical_type(Some(LogicalType::timestamp(true, TimeUnit::MICROS)))
            }
            ColumnType::Text | ColumnType::Unspecified => {
                of(Physical::BYTE_ARRAY).with_logical_type(Some(LogicalType::String))
            }
        };
        field.build().map(Arc::new)
    };
    let schema = Type::group_type_builder("result").with_fields(like.fields().map(field).collect::<Result<_>>()?);
    // Most columns hardly repeat a value, so a dictionary would only cost time.
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).set_dictionary_enabled(false);
    SerializedFileWriter::new(file, Arc::new(schema.build()?), Arc::new(properties.build()))
}

fn list_of_reals(name: &str) -> Result<Type> {
    let element =
        Type::primitive_type_builder("element", Physical::DOUBLE).with_repetition(Repetition::REQUIRED).build()?;
    let list = Type::group_type_builder("list").with_repetition(Repetition::REPEATED).with_fields(vec![element.into()]);
    let field =
        Type::group_type_builder(name).with_repetition(Repetition::REQUIRED).with_logical_type(Some(LogicalType::List));
    field.with_fields(vec![list.build()?.into()]).build()
}

fn write_lists(column: &mut SerializedColumnWriter<'_>, items: &[Column], rows: usize) -> Result<()> {
    let cells = (0..rows).flat_map(|row| items.iter().map(move |item| item.cell(row)));
    let values: Vec<f64> = cells.map(|cell| if let Cell::Real(real) = cell { real } else { f64::NAN }).collect();
    let goes_on: Vec<i16> = (0..values.len()).map(|at| i16::from(at % items.len() > 0)).collect();
    column.typed::<DoubleType>().write_batch(&values, Some(&vec![1; values.len()]), Some(&goes_on)).map(drop)
}

fn write_cells<'a>(
    column: &mut SerializedColumnWriter<'_>,
    kind: ColumnType,
    cells: impl Iterator<Item = Cell<'a>>,
) -> Result<()> {
    match kind {
        ColumnType::Boolean => {
            write_values::<BoolType>(column, cells.map(|cell| (cell != Cell::Null).then(|| cell == Cell::Text("true"))))
        }
        ColumnType::Uint64 | ColumnType::Int64 | ColumnType::Timestamp => write_values::<Int64Type>(
            column,
            cells.map(|cell| match cell {
                Cell::Unsigned(number) => Some(number.cast_signed()),
                Cell::Signed(number) => Some(number),
                _ => None,
            }),
        ),
        ColumnType::Float64 => write_values::<DoubleType>(
            column,
            cells.map(|cell| if let Cell::Real(real) = cell { Some(real) } else { None }),
        ),
        ColumnType::Text | ColumnType::Unspecified => write_values::<ByteArrayType>(
            column,
            cells.map(|cell| if let Cell::Text(text) = cell { Some(text.into()) } else { None }),
        ),
    }
}

fn write_values<T: DataType>(
    column: &mut SerializedColumnWriter<'_>,
    cells: impl Iterator<Item = Option<T::T>>,
) -> Result<()> {
    let mut levels = Vec::new();
    let values: Vec<T::T> = cells.inspect(|cell| levels.push(i16::from(cell.is_some()))).flatten().collect();
    column.typed::<T>().write_batch(&values, Some(&levels), None).map(drop)
}
