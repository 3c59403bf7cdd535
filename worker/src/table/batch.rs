//! Making, cutting and encoding batches.

use std::{collections::HashMap, sync::Arc};

use arrow_array::{Array, ArrayRef, BooleanArray, RecordBatch, UInt32Array, cast::AsArray, types::UInt32Type};
use arrow_ipc::{reader::StreamReader, writer::StreamWriter};
use arrow_schema::{ArrowError, Field, Schema};
use gemel_engine::Stop;

/// What a batch takes at most, unless it is one row.
pub(crate) const BYTES: usize = 2 << 20;
pub(crate) const ROWS: usize = 1 << 16;

pub(crate) fn failed(error: ArrowError) -> Stop {
    match error {
        ArrowError::OffsetOverflowError(_) => {
            Stop::unsuitable("a column of text would take over 2 GiB on one worker; add workers")
        }
        other => Stop::internal(other.to_string()),
    }
}

pub(crate) fn of<N: Into<String>>(columns: impl IntoIterator<Item = (N, ArrayRef)>) -> Result<RecordBatch, Stop> {
    let field = |(name, values): (N, ArrayRef)| (Field::new(name, values.data_type().clone(), true), values);
    let (fields, columns): (Vec<_>, Vec<_>) = columns.into_iter().map(field).unzip();
    RecordBatch::try_new(Arc::new(Schema::new(fields)), columns).map_err(failed)
}

pub(crate) fn columns(batch: &RecordBatch) -> impl Iterator<Item = (&str, ArrayRef)> {
    batch.schema_ref().fields().iter().zip(batch.columns()).map(|(field, values)| (&**field.name(), values.clone()))
}

/// With other first columns, under the same names.
pub(crate) fn with_keys<const N: usize>(batch: &RecordBatch, keys: [ArrayRef; N]) -> Result<RecordBatch, Stop> {
    let mut keys = keys.into_iter();
    with_place(of(columns(batch).map(|(name, values)| (name, keys.next().unwrap_or(values))))?, place(batch))
}

/// Text that orders a batch among others. Most have none.
pub(crate) fn place(batch: &RecordBatch) -> &str {
    batch.schema_ref().metadata().get("place").map_or("", |place| place)
}

pub(crate) fn with_place(batch: RecordBatch, place: &str) -> Result<RecordBatch, Stop> {
    if place.is_empty() {
        return Ok(batch);
    }
    let metadata = HashMap::from([("place".to_owned(), place.to_owned())]);
    let schema = Schema::new(batch.schema_ref().fields().clone()).with_metadata(metadata);
    RecordBatch::try_new(schema.into(), batch.columns().to_vec()).map_err(failed)
}

pub(crate) fn numbers(values: Vec<u32>) -> ArrayRef {
    Arc::new(UInt32Array::from(values))
}

/// The values of a column that [`numbers`] made.
pub(crate) fn numbers_in(batch: &RecordBatch, column: usize) -> Result<&[u32], Stop> {
    let values = batch.columns().get(column).and_then(|values| values.as_primitive_opt::<UInt32Type>());
    values.map(|values| &**values.values()).ok_or_else(malformed)
}

pub(crate) fn take(batch: &RecordBatch, rows: Vec<u32>) -> Result<RecordBatch, Stop> {
    arrow_select::take::take_record_batch(batch, &UInt32Array::from(rows)).map_err(failed)
}

pub(crate) fn filter(batch: &RecordBatch, is_kept: &BooleanArray) -> Result<RecordBatch, Stop> {
    arrow_select::filter::filter_record_batch(batch, is_kept).map_err(failed)
}

/// Joins one or more batches that have the same columns.
pub(crate) fn concat(batches: &[RecordBatch]) -> Result<RecordBatch, Stop> {
    let schema = batches.first().ok_or_else(malformed)?.schema();
    arrow_select::concat::concat_batches(&schema, batches).map_err(failed)
}

/// What the values take, where they are a slice of a longer array too.
pub(crate) fn array_bytes(values: &dyn Array) -> usize {
    values.to_data().get_slice_memory_size().unwrap_or_else(|_| values.get_buffer_memory_size())
}

pub(crate) fn bytes(batch: &RecordBatch) -> usize {
    batch.columns().iter().map(|values| array_bytes(values)).sum()
}

/// Slices of bounded size, in order. A batch without rows gives one.
pub(crate) fn cut(batch: &RecordBatch) -> Vec<RecordBatch> {
    // A column without a type goes to a client as text, with an offset for each row.
    let untyped = batch.columns().iter().filter(|values| values.data_type().is_null()).count();
    match batch.num_rows() {
        rows if rows > ROWS || (rows > 1 && bytes(batch) + 4 * rows * untyped > BYTES) => {
            [batch.slice(0, rows / 2), batch.slice(rows / 2, rows - rows / 2)].iter().flat_map(cut).collect()
        }
        _ => vec![batch.clone()],
    }
}

/// As an Arrow IPC stream.
pub(crate) fn encode(batch: &RecordBatch) -> Result<Vec<u8>, Stop> {
    let room = Vec::with_capacity(bytes(batch) + 1024);
    let mut writer = StreamWriter::try_new(room, batch.schema_ref()).map_err(failed)?;
    writer.write(batch).and_then(|()| writer.into_inner()).map_err(failed)
}

pub(crate) fn decode(bytes: &[u8]) -> Result<RecordBatch, Stop> {
    let batch = StreamReader::try_new(bytes, None).ok().and_then(|mut reader| reader.next()?.ok());
    batch.ok_or_else(malformed)
}

pub(crate) fn malformed() -> Stop {
    Stop::invalid("a batch is malformed")
}
