//! Arrow IPC, as a file (Feather) or as a stream.

mod messages;
mod values;

use arrow_array::RecordBatch;

use self::messages::Batches;
use crate::columns::SAMPLE_ROWS;
use crate::error::Error;
use crate::options::Role;
use crate::output::Output;
use crate::records::mapping::Mapping;
use crate::source::Raw;
use crate::table::Tables;
use crate::typed::{self, Failure, Schema};
use crate::value::Value;

const SLICE_ROWS: usize = 8192;

pub(crate) fn read(raw: Raw<'_>, role: Role, tables: &mut Tables, output: &mut Output<'_>) -> Result<(), Error> {
    typed::guarded(output.name, "Arrow IPC", || {
        let mut batches = Batches::open(raw, output.options.reader_memory)?;
        let (mut first, mut rows) = (Vec::new(), Vec::new());
        while rows.len() < SAMPLE_ROWS
            && first.len() < SAMPLE_ROWS
            && let Some(batch) = batches.next()?
        {
            let head = batch.slice(0, batch.num_rows().min(SAMPLE_ROWS - rows.len()));
            let columns =
                head.columns().iter().map(|it| values::class(it.data_type()).is_plain().then(|| values::of(it)));
            let columns: Vec<_> = columns.collect();
            let spelled =
                |row| columns.iter().map(|it| it.as_ref().map_or(Value::Null, |it| it(row)).spelled()).collect();
            rows.extend((0..head.num_rows()).map(spelled));
            first.push(batch);
        }
        let fields = batches.schema.fields();
        let schema = Schema {
            names: fields.iter().map(|field| field.name().clone()).collect(),
            classes: fields.iter().map(|field| values::class(field.data_type())).collect(),
            pandas: batches.schema.metadata().get("pandas").map(String::as_str),
        };
        let mapping = schema.settle(rows, role, tables, output)?;
        let (mut first, mut earlier_rows) = (first.into_iter(), 0);
        while let Some(batch) = first.next().map_or_else(|| batches.next(), |batch| Ok(Some(batch)))? {
            for start in (0..batch.num_rows()).step_by(SLICE_ROWS) {
                let slice = batch.slice(start, SLICE_ROWS.min(batch.num_rows() - start));
                add(&slice, earlier_rows, &mapping, output)?;
                earlier_rows += slice.num_rows() as u64;
            }
        }
        Ok(())
    })
}

fn add(slice: &RecordBatch, earlier_rows: u64, mapping: &Mapping, output: &mut Output<'_>) -> Result<(), Failure> {
    let columns: Vec<_> =
        slice.columns().iter().enumerate().map(|(at, it)| mapping.reads(at).then(|| values::of(it))).collect();
    for offset in 0..slice.num_rows() {
        let cell = |column: usize| columns[column].as_ref().map_or(Value::Null, |values| values(offset));
        typed::add_row(mapping, output.name, earlier_rows + offset as u64 + 1, cell, &mut output.batch)?;
        output.flush_if_full()?;
    }
    Ok(())
}
