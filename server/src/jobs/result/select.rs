//! Picks the rows that were asked for among candidates, which come in id order.

use std::{cmp::Ordering, collections::HashSet};

use gemel_proto::{
    Cell,
    v1::{RowBatch, read_result_request::Selection},
};
use tonic::Status;

use crate::base::quoted;

pub(super) type Row<'a> = (&'a RowBatch, usize);

/// What puts the top rows first.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Order {
    /// `None` is the first after the keys.
    column: Option<usize>,
    lowest_first: bool,
}

impl Order {
    /// By the result's first value.
    pub fn usual(lowest_first: bool) -> Self {
        Self { column: None, lowest_first }
    }

    /// By a column of `like`, highest first unless it is this order's own.
    pub fn or_by(self, name: &str, like: &RowBatch) -> Result<Self, Status> {
        match like.columns.iter().position(|column| column.name == name) {
            _ if name.is_empty() => Ok(self),
            Some(column) if column == like.key_count() => Ok(self),
            Some(column) => Ok(Self { column: Some(column), lowest_first: false }),
            None => {
                let known: Vec<_> = like.columns.iter().take(20).map(|column| quoted(&column.name)).collect();
                Err(Status::invalid_argument(format!(
                    "the result has no column {}, only {}",
                    quoted(name),
                    known.join(", ")
                )))
            }
        }
    }
}

/// Narrows the `best` rows so far by one more batch.
pub(super) fn narrow(best: &RowBatch, batch: RowBatch, selection: &Selection, order: Order) -> RowBatch {
    best.gather(&pick(&[best.clone(), batch], selection, order))
}

pub(super) fn all(batches: &[RowBatch]) -> Vec<Row<'_>> {
    batches.iter().flat_map(|batch| (0..batch.rows as usize).map(move |row| (batch, row))).collect()
}

pub(super) fn pick<'a>(batches: &'a [RowBatch], selection: &Selection, order: Order) -> Vec<Row<'a>> {
    let mut rows = all(batches);
    match selection {
        Selection::Top(count) => {
            // A stable sort leaves ties in id order.
            let column = order.column.or(batches.first().map(RowBatch::key_count)).unwrap_or(0);
            rows.sort_by(|(a, i), (b, j)| compare(a.cell(*i, column), b.cell(*j, column), order.lowest_first));
            rows.truncate(*count as usize);
        }
        Selection::Vertices(vertices) => {
            let wanted: HashSet<_> = vertices.ids.iter().collect();
            rows.retain(|row| vertices_of(row).any(|id| wanted.contains(&id)));
            rows.sort_by(|(a, i), (b, j)| compare(a.cell(*i, 0), b.cell(*j, 0), true));
        }
    }
    rows
}

/// A vertex that was asked for and has no row.
pub(super) fn missing<'a>(rows: &[Row<'_>], selection: &'a Selection) -> Option<&'a String> {
    let Selection::Vertices(vertices) = selection else { return None };
    let found: HashSet<_> = rows.iter().flat_map(vertices_of).collect();
    vertices.ids.iter().find(|id| !found.contains(*id))
}

/// The ids among a row's keys.
fn vertices_of<'a>(&(batch, row): &Row<'a>) -> impl Iterator<Item = String> + use<'a> {
    let keys = batch.columns.iter().take(batch.key_count()).filter(|key| key.holds_ids);
    keys.map(move |key| key.cell(row).to_string())
}

/// Rows without a value come last either way.
fn compare(a: Cell<'_>, b: Cell<'_>, lowest_first: bool) -> Ordering {
    let ascending = match (a, b) {
        (Cell::Null, _) | (_, Cell::Null) => return (a == Cell::Null).cmp(&(b == Cell::Null)),
        (Cell::Real(a), Cell::Real(b)) => a.total_cmp(&b),
        _ => a.partial_cmp(&b).unwrap_or(Ordering::Equal),
    };
    if lowest_first { ascending } else { ascending.reverse() }
}
