//! Between Arrow's arrays and the columns of the API.

use std::sync::Arc;

use arrow_array::{
    Array, ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray, UInt64Array,
    cast::AsArray,
    types::{Float64Type, Int64Type, TimestampMicrosecondType, UInt64Type},
};
use arrow_schema::DataType;
use gemel_engine::Stop;
use gemel_proto::{
    Cell, ColumnBuilder,
    v1::{Column, ColumnType, RowBatch},
};

use super::batch;

/// The first `keys` columns hold ids.
pub(crate) fn rows(batch: &RecordBatch, keys: usize) -> RowBatch {
    let columns = batch::columns(batch).enumerate().map(|(at, (name, values))| column(name, &values, at < keys));
    RowBatch { rows: batch.num_rows() as u64, columns: columns.collect() }
}

/// A column without a type goes as text.
pub(crate) fn column(name: &str, values: &dyn Array, holds_ids: bool) -> Column {
    fn build<'a>(mut builder: ColumnBuilder, cells: &mut dyn Iterator<Item = Option<Cell<'a>>>) -> Column {
        cells.for_each(|cell| builder.push(cell.unwrap_or(Cell::Null)));
        builder.finish()
    }
    macro_rules! of {
        ($kind:ident, $array:expr, $cell:expr) => {
            build(ColumnBuilder::new(name, ColumnType::$kind, holds_ids), &mut $array.iter().map(|it| it.map($cell)))
        };
    }
    match values.data_type() {
        DataType::UInt64 => of!(Uint64, values.as_primitive::<UInt64Type>(), Cell::Unsigned),
        DataType::Int64 => of!(Int64, values.as_primitive::<Int64Type>(), Cell::Signed),
        DataType::Float64 => of!(Float64, values.as_primitive::<Float64Type>(), Cell::Real),
        DataType::Timestamp(..) => of!(Timestamp, values.as_primitive::<TimestampMicrosecondType>(), Cell::Signed),
        DataType::Boolean => of!(Boolean, values.as_boolean(), |flag| Cell::Text(if flag { "true" } else { "false" })),
        DataType::Utf8 => of!(Text, values.as_string::<i32>(), Cell::Text),
        _ => of!(Text, StringArray::new_null(values.len()), Cell::Text),
    }
}

/// A column of an algorithm's result.
pub(crate) fn array(column: &Column, rows: u64) -> Result<ArrayRef, Stop> {
    macro_rules! of {
        ($array:ty, $cell:path) => {{
            let value = |row| if let $cell(value) = column.cell(row) { Some(value) } else { None };
            Arc::new((0..rows as usize).map(value).collect::<$array>())
        }};
    }
    Ok(match column.r#type() {
        ColumnType::Uint64 => of!(UInt64Array, Cell::Unsigned),
        ColumnType::Int64 => of!(Int64Array, Cell::Signed),
        ColumnType::Float64 => of!(Float64Array, Cell::Real),
        ColumnType::Text => of!(StringArray, Cell::Text),
        _ => return Err(Stop::unsuitable(format!("the column {} has a type that no property can have", column.name))),
    })
}
