//! Answers whose rows are not vertices, but edges, pairs, steps of walks or anything else; and those with lists.

use bytemuck::Pod;
use rayon::slice::ParallelSliceMut;

use super::answer::Answer;
use super::remote_ids::RemoteIds;
use super::table::{AnyColumn, Field, Listing, Meaning, Table};
use crate::base::{List, Ordinal, Pages, Scalar, Stop, Value};
use crate::exec::Context;
use crate::storage::Column;

/// One column of a [table](crate::Job::table), as the way to get its value from a record.
#[non_exhaustive]
pub enum TableColumn<'a, R> {
    /// A vertex, whose id is shown.
    Vertex(&'a (dyn Fn(&R) -> Ordinal + Sync)),
    /// The name of a group: one of some values, by its place. A table has at most one such column.
    Name(&'a [Value], &'a (dyn Fn(&R) -> u32 + Sync)),
    /// A whole number.
    Whole(&'a (dyn Fn(&R) -> u32 + Sync)),
    /// A real number; infinity stands for no value.
    Real(&'a (dyn Fn(&R) -> f64 + Sync)),
}

/// Collective.
pub(crate) fn record_answer<R: Sync>(
    cx: &Context,
    records: &[R],
    keys: &[TableColumn<R>],
    values: &[TableColumn<R>],
) -> Result<Answer, Stop> {
    fn cells<R: Sync, T: Scalar>(cx: &Context, records: &[R], of: impl Fn(&R) -> T + Sync) -> Result<AnyColumn, Stop> {
        let mut cells = Pages::unfilled(cx.session.budget(), records.len())?;
        cx.session.map_pieces(&mut cells, |first, piece| {
            piece.iter_mut().zip(&records[first..]).for_each(|(cell, record)| *cell = of(record))
        })?;
        AnyColumn::of(Column::of(cells))
    }
    if records.len() >= u32::MAX as usize {
        return Err(Stop::unsuitable(format!("a worker cannot hold {} rows; add workers", records.len())));
    }
    let (vertices, all) = (&cx.graph.by_id, || keys.iter().chain(values));
    let field = |column: &TableColumn<R>| {
        let (meaning, values) = match column {
            TableColumn::Vertex(of) => (Meaning::Label, cells(cx, records, of)?),
            TableColumn::Name(_, of) => (Meaning::Coded, cells(cx, records, of)?),
            TableColumn::Whole(of) => (Meaning::Quantity, cells(cx, records, of)?),
            TableColumn::Real(of) => (Meaning::Distance, cells(cx, records, of)?),
        };
        Ok(Field { name: "", meaning, values })
    };
    let named = all().filter_map(|column| if let TableColumn::Vertex(of) = column { Some(of) } else { None });
    Ok(Answer::new(Table {
        names: RemoteIds::fetch(cx.session, vertices, named.flat_map(|of| records.iter().map(of)))?,
        listing: Listing::Records { len: records.len(), keys: keys.len() },
        columns: all().map(field).collect::<Result<_, Stop>>()?,
        vertices: vertices.clone(),
        dictionary: all()
            .find_map(|column| if let TableColumn::Name(names, _) = column { Some(names.to_vec()) } else { None })
            .unwrap_or_default(),
        lowest_first: false,
    }))
}

/// Collective: a row for each vertex, with one list of all `items`.
pub(crate) fn list_answer(cx: &Context, items: Vec<Column<f64>>) -> Result<Answer, Stop> {
    let (vertices, names) = (cx.graph.by_id.clone(), RemoteIds::default());
    let empty = Answer::new(Table {
        vertices,
        names,
        dictionary: Vec::new(),
        listing: Listing::All,
        columns: Vec::new(),
        lowest_first: false,
    });
    items.into_iter().enumerate().try_fold(empty, |answer, (at, item)| answer.with_field(cx, Meaning::Item(at), item))
}

/// Collective: moves each record to the rank that has the id of the vertex in its `key`, and sorts them by that key.
pub(crate) fn sort_by_vertex<R: Pod + Send + Sync, K: Ord>(
    cx: &Context,
    mut records: List<R>,
    key: impl Fn(&R) -> (Ordinal, K) + Sync,
) -> Result<List<R>, Stop> {
    let (session, chunks) = (cx.session, &cx.graph.by_id.chunks);
    if session.workers() > 1 {
        let mut arrived = List::new(session.budget())?;
        let mut batches = records.chunks(session.tuning().batch_items);
        while session.any(batches.len() > 0)? {
            let mut by_owner = vec![Vec::new(); session.workers()];
            let batch = batches.next().unwrap_or_default();
            batch.iter().for_each(|record| by_owner[chunks.owner_of_ordinal(key(record).0)].push(*record));
            session.exchange_items(by_owner)?.iter().try_for_each(|records| arrived.extend(records))?;
        }
        records = arrived;
    }
    match records.len() > session.tuning().piece_vertices {
        true => session.install(|| records.par_sort_unstable_by_key(&key)),
        false => records.sort_unstable_by_key(&key),
    }
    Ok(records)
}
