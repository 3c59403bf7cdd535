//! Rows and summaries as the plain values of JSON, which any client can show.

use std::collections::BTreeMap;

use prost_types::{Struct, Value, value::Kind};

use crate::{
    Cell,
    v1::{self, AskResponse, Column, ColumnType, Job, RowBatch},
};

impl AskResponse {
    /// The rows of `batch`, with the summary and the warnings of the `job` that made them.
    pub fn plain(job: Job, batch: &RowBatch) -> Self {
        let name =
            |field: &[Column]| if field[0].list.is_empty() { field[0].name.clone() } else { field[0].list.clone() };
        let value = |field: &[Column], row: usize| match field {
            [column] if column.list.is_empty() => of_cell(column, row),
            items => items.iter().map(|item| of_cell(item, row)).collect::<Vec<_>>().into(),
        };
        let row = |row| Struct { fields: batch.fields().map(|field| (name(field), value(field, row))).collect() };
        let figures: BTreeMap<_, _> = job.summary.into_iter().map(|(name, figure)| (name, of_figure(figure))).collect();
        Self {
            columns: batch.fields().map(name).collect(),
            rows: (0..batch.rows as usize).map(row).collect(),
            summary: Some(Struct { fields: figures }),
            warnings: job.warnings,
            ..Self::default()
        }
    }
}

/// Ids are strings, since a JSON reader would round a large number.
fn of_cell(column: &Column, row: usize) -> Value {
    match column.cell(row) {
        Cell::Null => Kind::NullValue(0).into(),
        _ if column.is_timestamp() => column.spelled(row).into(),
        Cell::Text(word) if column.r#type() == ColumnType::Boolean => (word == "true").into(),
        Cell::Unsigned(number) if !column.holds_ids => (number as f64).into(),
        Cell::Signed(number) if !column.holds_ids => (number as f64).into(),
        Cell::Real(number) => number.into(),
        text => text.to_string().into(),
    }
}

fn of_figure(figure: v1::Value) -> Value {
    use v1::value::Kind::*;
    match figure.kind {
        None => Kind::NullValue(0).into(),
        Some(Flag(flag)) => flag.into(),
        Some(Integer(number)) => (number as f64).into(),
        Some(Real(number)) => number.into(),
        Some(Text(text)) => text.into(),
        Some(List(list)) => list.values.into_iter().map(of_figure).collect::<Vec<_>>().into(),
    }
}
