//! Takes a change on: finds the numbers of its vertices, and counts what it does. No layout is touched.

use std::sync::Arc;

use arrow_array::{
    Array, ArrayRef, RecordBatch, StringArray, UInt64Array, cast::AsArray, new_empty_array, types::UInt64Type,
};
use foldhash::HashSet;
use gemel_engine::{
    Stop,
    host::{MAX_VERTICES, Session},
};
use gemel_proto::v1::UpdateReport;

use super::{
    tables::Tables,
    version::{Change, Pair, Version, ends, pair},
};
use crate::{
    property::{directory::Directory, rows},
    table::{ABSENT, IdIndex, Store, batch, collective, ids, types},
};

/// Collective: the next version. Where its count of `edges` is known, as in a log, the edges are not looked up.
pub(crate) fn apply(
    session: &Session,
    before: &Version,
    tables: Tables,
    edges: Option<u64>,
) -> Result<(Version, UpdateReport), Stop> {
    let (base, room) = (&*before.base, &before.base.basis.room);
    let lookups = 2 * (tables.removed_pairs.rows() + 2 * tables.added_rows.rows()) + tables.removed_vertices.rows();
    let no_ids = new_empty_array(&ids::data_type(base.basis.id_kind));
    let mut work = Work {
        session,
        before,
        directory: Directory::new(session, base, lookups + 2 * tables.vertices.rows())?,
        directed: base.graph.info().directed,
        counts_edges: edges.is_none(),
        blank: rows::of([no_ids.clone(), no_ids.clone()], None, [])?,
        change: Change {
            removed_pairs: HashSet::default(),
            removed_vertices: HashSet::default(),
            added_pairs: HashSet::default(),
            new_ids: IdIndex::new(room, no_ids)?,
            first_number: before.numbers(),
            rows: Store::new(room),
            values: Store::new(room),
            saved: tables.saved.clone(),
            held: room.reserve(0)?,
        },
        report: UpdateReport::default(),
    };
    let lost = work.remove_pairs(&tables.removed_pairs)? + work.remove_vertices(&tables.removed_vertices)?;
    if tables.saved.is_empty() {
        work.add_vertices(&tables)?;
    }
    let gained = work.add_rows(&tables.added_rows)?;
    work.set_values(&tables.vertices)?;

    let Work { change, report, .. } = work;
    let vertices = before.vertices - report.removed_vertices + report.added_vertices;
    if vertices == 0 {
        return Err(Stop::invalid("the update would leave no vertex; drop the graph instead"));
    }
    before.views.forget(&tables.saved);
    let after = Version {
        base: before.base.clone(),
        changes: before.changes.iter().cloned().chain([change.into()]).collect(),
        schema: tables.schema,
        vertices,
        edges: edges.unwrap_or_else(|| before.edges + gained - lost),
        views: if tables.saved.is_empty() { Arc::default() } else { before.views.clone() },
    };
    Ok((after, report))
}

/// Each method is collective, and sees what the earlier ones have put in `change`.
struct Work<'a> {
    session: &'a Session<'a>,
    before: &'a Version,
    directory: Directory<'a>,
    directed: bool,
    counts_edges: bool,
    /// Rows of ids, of which there are none.
    blank: RecordBatch,
    change: Change,
    report: UpdateReport,
}

impl Work<'_> {
    fn changes(&self) -> impl DoubleEndedIterator<Item = &Change> {
        self.before.changes.iter().map(|change| &**change).chain([&self.change])
    }

    fn numbers(&self, table: &RecordBatch, column: usize) -> Result<Vec<u32>, Stop> {
        let ids = ids::cast(table.columns().get(column).ok_or_else(batch::malformed)?, self.before.base.basis.id_kind)?;
        let mut numbers = self.directory.ordinals(self.session, &ids)?;
        self.changes().for_each(|change| change.renumber(&ids, &mut numbers));
        Ok(numbers)
    }

    /// What any rank has, each once.
    fn distinct(&self, own: Vec<u64>) -> Result<Vec<u64>, Stop> {
        let all = collective::distinct(self.session, &(Arc::new(UInt64Array::from(own)) as ArrayRef))?;
        Ok(all.as_primitive::<UInt64Type>().values().to_vec())
    }

    fn distinct_count(&self, own: Vec<String>) -> Result<u64, Stop> {
        Ok(collective::distinct(self.session, &(Arc::new(StringArray::from(own)) as ArrayRef))?.len() as u64)
    }

    fn hold(&mut self, more: usize) -> Result<(), Stop> {
        self.change.held.resize(self.change.set_bytes() + 16 * more as u64)
    }

    /// Whether the latest change that mentions a pair has left it an edge.
    fn settled(&self, pair: Pair) -> Option<bool> {
        self.changes().rev().find_map(|change| change.settles(pair))
    }

    /// How many of the pairs have an edge. All ranks give the same.
    fn count_edges(&self, pairs: &[Pair]) -> Result<u64, Stop> {
        let (graph, mut count, mut open) = (&self.before.base.graph, 0, Vec::new());
        for &pair in pairs.iter().filter(|_| self.counts_edges) {
            match self.settled(pair) {
                Some(has_edge) => count += u64::from(has_edge),
                None if ends(pair).iter().all(|&end| u64::from(end) < graph.info().vertices) => open.push(ends(pair)),
                None => {}
            }
        }
        Ok(count + graph.has_edges(self.session, &open)?.into_iter().map(u64::from).sum::<u64>())
    }

    /// Returns the edges that are lost, like the next.
    fn remove_pairs(&mut self, tables: &Store) -> Result<u64, Stop> {
        let (mut pairs, mut unknown) = (Vec::new(), Vec::new());
        collective::for_each(self.session, tables.drain(), &self.blank, |table| {
            for (row, ends) in self.numbers(&table, 0)?.into_iter().zip(self.numbers(&table, 1)?).enumerate() {
                if ends.0.max(ends.1) != ABSENT {
                    pairs.push(pair(self.directed, ends.into()));
                    continue;
                }
                let mut ids = [0, 1].map(|end| types::spelled(table.column(end), row));
                ids[..if self.directed { 0 } else { 2 }].sort();
                unknown.push(format!("{ids:?}"));
            }
            Ok(())
        })?;
        let pairs = self.distinct(pairs)?;
        self.report.removed_pairs = self.count_edges(&pairs)?;
        self.report.missing_pairs = pairs.len() as u64 - self.report.removed_pairs + self.distinct_count(unknown)?;
        self.hold(pairs.len())?;
        self.change.removed_pairs.extend(pairs);
        Ok(self.report.removed_pairs)
    }

    fn remove_vertices(&mut self, tables: &Store) -> Result<u64, Stop> {
        let (mut numbers, mut unknown) = (Vec::new(), Vec::new());
        collective::for_each(self.session, tables.drain(), &self.blank, |table| {
            for (row, number) in self.numbers(&table, 0)?.into_iter().enumerate() {
                match number {
                    ABSENT => unknown.extend(types::spelled(table.column(0), row)),
                    _ => numbers.push(number.into()),
                }
            }
            Ok(())
        })?;
        let leaving: HashSet<u32> = self.distinct(numbers)?.into_iter().map(|number| number as u32).collect();
        (self.report.removed_vertices, self.report.missing_vertices) =
            (leaving.len() as u64, self.distinct_count(unknown)?);
        let lost = if self.counts_edges && !leaving.is_empty() { self.count_edges_at(&leaving)? } else { 0 };
        self.hold(leaving.len())?;
        self.change.removed_vertices = leaving;
        Ok(lost)
    }

    /// It reads all of the built graph's edges once.
    fn count_edges_at(&self, vertices: &HashSet<u32>) -> Result<u64, Stop> {
        let is_at = |ends: [u32; 2]| {
            let is_gone = |end| self.changes().any(|change| change.removed_vertices.contains(end));
            ends.iter().any(|end| vertices.contains(end)) && !ends.iter().any(is_gone)
        };
        let mut built = 0;
        self.before.base.graph.export_edges(self.session, |all, _| {
            let at_vertices = all.as_chunks().0.iter().filter(|&&ends| is_at(ends));
            built += at_vertices.filter(|&&ends| self.settled(pair(self.directed, ends)).is_none()).count() as u64;
            Ok(())
        })?;
        let added = self.changes().flat_map(|change| &change.added_pairs);
        let added: HashSet<_> = added.filter(|&&pair| is_at(ends(pair)) && self.settled(pair) == Some(true)).collect();
        Ok(collective::sum(self.session, built)? + added.len() as u64)
    }

    fn add_vertices(&mut self, tables: &Tables) -> Result<(), Stop> {
        let (room, kind) = (&self.before.base.basis.room, self.before.base.basis.id_kind);
        let mut unknown = vec![self.blank.column(0).clone()];
        for (store, columns) in [(&tables.added_rows, 0..2), (&tables.vertices, 0..1)] {
            collective::for_each(self.session, store.batches(), &self.blank, |table| {
                for column in columns.clone() {
                    let is_new: Vec<bool> = self.numbers(&table, column)?.iter().map(|&it| it == ABSENT).collect();
                    let ids =
                        arrow_select::filter::filter(table.column(column), &is_new.into()).map_err(batch::failed)?;
                    unknown.push(collective::own_distinct(&ids::cast(&ids, kind)?)?);
                }
                Ok(())
            })?;
        }
        let unknown = arrow_select::concat::concat(&unknown.iter().map(|ids| &**ids).collect::<Vec<_>>());
        let ids = collective::distinct(self.session, &unknown.map_err(batch::failed)?)?;
        self.report.added_vertices = ids.len() as u64;
        if u64::from(self.change.first_number) + self.report.added_vertices > MAX_VERTICES {
            return Err(Stop::invalid(format!("the graph would have over {MAX_VERTICES} vertices")));
        }
        self.change.new_ids = IdIndex::new(room, ids)?;
        Ok(())
    }

    /// Returns the edges that are gained.
    fn add_rows(&mut self, tables: &Store) -> Result<u64, Stop> {
        let (session, mut pairs) = (self.session, Vec::new());
        collective::for_each(session, tables.drain(), &self.blank, |table| {
            let [sources, targets] = [self.numbers(&table, 0)?, self.numbers(&table, 1)?];
            pairs.extend(sources.iter().zip(&targets).map(|(&a, &b)| pair(self.directed, [a, b])));
            let rows = batch::with_keys(&table, [sources.clone(), targets].map(batch::numbers))?;
            // Otherwise rank 0, which reads every small update, would come to hold most rows.
            let arrived = collective::route(session, &rows, |row| Some(sources[row] as usize % session.workers()))?;
            arrived
                .into_iter()
                .filter(|rows| rows.num_rows() > 0)
                .try_for_each(|rows| self.change.rows.push(rows).map(drop))
        })?;
        let pairs = self.distinct(pairs)?;
        let gained = pairs.len() as u64 - self.count_edges(&pairs)?;
        self.hold(pairs.len())?;
        self.change.added_pairs.extend(pairs);
        Ok(gained)
    }

    fn set_values(&self, tables: &Store) -> Result<(), Stop> {
        collective::for_each(self.session, tables.drain(), &self.blank, |table| {
            let values = batch::with_keys(&table, [batch::numbers(self.numbers(&table, 0)?)])?;
            if values.num_rows() > 0 && values.num_columns() > 1 {
                self.change.values.push(values)?;
            }
            Ok(())
        })
    }
}
