//! A graph's vertices or edges in id order, as batches that wait on the ranks to be fetched.

use arrow_array::RecordBatch;
use arrow_ord::sort::{SortColumn, lexsort_to_indices};
use gemel_engine::{Stop, host::Session};
use gemel_proto::v1::RowBatch;

use super::{
    directory::{fetch, own_ids, owners},
    graph::PropertyGraph,
    rows::{self, WEIGHT},
};
use crate::table::{
    Store,
    batch::{self, failed},
    collective, wire,
};

/// Rows are sorted a range of sources at a time. With more ranges than this, their pieces would be too small.
const MOST_RANGES: u64 = 256;
const ROWS_PER_RANGE: u64 = 1 << 17;
/// Under a tight budget there are more, so that each takes about one part in this many. A sort takes three times its
/// range, and some ranges have far more rows than others.
const BUDGET_PART: u64 = 48;
const MOST_RANGES_IN_NEED: u64 = 1 << 14;

/// This rank's parts, which follow those of the ranks before it. It has at least one.
pub(crate) struct Listing {
    pub parts: Store,
    /// The leading columns that hold ids.
    keys: usize,
}

impl Listing {
    pub fn part(&self, number: usize) -> Result<RowBatch, Stop> {
        Ok(wire::rows(&self.parts.get(number)?, self.keys))
    }
}

pub(crate) fn vertices(graph: &PropertyGraph) -> Result<Listing, Stop> {
    let columns = graph.columns.iter().map(|column| (&*column.name, column.values.clone()));
    let all = batch::of([("vertex", own_ids(&graph.graph, graph.basis.id_kind)?)].into_iter().chain(columns))?;
    let parts = Store::new(&graph.basis.room);
    batch::cut(&all).into_iter().try_for_each(|part| parts.push(part).map(drop))?;
    Ok(Listing { parts, keys: 1 })
}

/// Collective. Parallel rows come in the order of their values, which is the same on any fleet.
pub(crate) fn edges(session: &Session, graph: &PropertyGraph) -> Result<Listing, Stop> {
    let (room, weighted) = (&graph.basis.room, graph.graph.info().weighted);
    let blank = rows::blank(weighted, &graph.edge_properties)?;
    let (pieces, ranges) = by_source(session, graph, &blank)?;
    let ids = [own_ids(&graph.graph, graph.basis.id_kind)?];
    let (_held, parts) = (room.reserve(batch::array_bytes(&ids[0]))?, Store::new(room));
    for range in ranges {
        let mut all = vec![blank.clone()];
        range.into_iter().try_for_each(|number| pieces.take(number).map(|piece| all.push(piece)))?;
        let _held = room.reserve(3 * all.iter().map(batch::bytes).sum::<usize>())?;
        let sorted = sorted(&batch::concat(&all)?)?;
        collective::for_each(session, batch::cut(&sorted).into_iter().map(Ok), &blank, |rows| {
            let [sources, targets] = rows::ends(&rows)?;
            let ids_of = |ordinals| Ok::<_, Stop>(fetch(session, &graph.graph, &ids, ordinals)?.remove(0));
            let mut rows = batch::with_keys(&rows, [ids_of(sources)?, ids_of(targets)?])?;
            if !weighted {
                rows.remove_column(WEIGHT);
            }
            let is_needed = rows.num_rows() > 0 || parts.batch_count() == 0;
            batch::cut(&rows).into_iter().filter(|_| is_needed).try_for_each(|part| parts.push(part).map(drop))
        })?;
    }
    Ok(Listing { parts, keys: 2 })
}

/// Collective: the rows whose sources this rank holds, and which of those batches belong to each range of sources.
fn by_source(session: &Session, graph: &PropertyGraph, blank: &RecordBatch) -> Result<(Store, Vec<Vec<usize>>), Stop> {
    let (all, pieces) = (rows::of_graph(session, graph)?, Store::new(&graph.basis.room));
    let (owner, own) = (owners(session, &graph.graph), graph.graph.ordinals_of(session.rank()));
    let count = range_count(session, &all, graph.basis.room.budget())?;
    let mut ranges = vec![Vec::new(); count as usize];
    collective::for_each(session, all.batches(), blank, |rows| {
        let sources = batch::numbers_in(&rows, 0)?;
        let arrived = batch::concat(&collective::route(session, &rows, |row| owner(sources[row]))?)?;
        let mut by_range = vec![Vec::new(); ranges.len()];
        for (&source, row) in batch::numbers_in(&arrived, 0)?.iter().zip(0..) {
            by_range[(u64::from(source - own.start) * count / own.len() as u64) as usize].push(row);
        }
        for (range, rows) in ranges.iter_mut().zip(by_range).filter(|(_, rows)| !rows.is_empty()) {
            range.push(pieces.push(batch::take(&arrived, rows)?)?);
        }
        Ok(())
    })?;
    Ok((pieces, ranges))
}

/// Collective, and the same on every rank.
fn range_count(session: &Session, rows: &Store, budget: u64) -> Result<u64, Stop> {
    let share = |own| Ok::<_, Stop>(collective::sum(session, own)? / session.workers() as u64);
    let usual = (share(rows.rows())? / ROWS_PER_RANGE).clamp(1, MOST_RANGES);
    let in_need = (share(rows.bytes().iter().sum())? / (budget / BUDGET_PART).max(1)).min(MOST_RANGES_IN_NEED);
    Ok(collective::gather_number(session, in_need)?.into_iter().fold(usual, u64::max))
}

fn sorted(rows: &RecordBatch) -> Result<RecordBatch, Stop> {
    let columns = rows.columns().iter().filter(|values| !values.data_type().is_null());
    let columns: Vec<_> = columns.map(|values| SortColumn { values: values.clone(), options: None }).collect();
    batch::take(rows, lexsort_to_indices(&columns, None).map_err(failed)?.values().to_vec())
}
