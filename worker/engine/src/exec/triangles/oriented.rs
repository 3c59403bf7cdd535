//! Each vertex's higher neighbours. Every edge points to its end of higher degree, so no list is longer than the root of
//! twice the number of edges, and a star costs nothing.

use std::ops::Range;

use crate::base::{Pages, Stop, mask_of, ones, prefetch};
use crate::exec::adjacency::Adjacency;
use crate::exec::context::Context;
use crate::exec::mirrors::Mirrors;
use crate::graph::{HigherLists, InUse, ListSpan};
use crate::partition::Global;

/// A vertex's higher neighbours, and how many of them, at the front, lie over an edge that counts once.
pub(crate) type HigherNeighbours<'a> = (&'a [u32], usize);

pub(crate) struct Oriented<'a> {
    pub own: Range<u32>,
    /// The first place in a list that can hold a middle corner. Where the lists are in order, nothing is above the first entry.
    pub first_middle: usize,
    spans: &'a [ListSpan],
    entries: &'a [u32],
}

/// Collective: the graph's lists, which are built if it has none.
pub(crate) fn higher_lists(cx: &Context, rows: &Adjacency) -> Result<InUse<HigherLists>, Stop> {
    let cached = &cx.graph.derived.higher[usize::from(rows.is_weighted())];
    if let Some(lists) = cached.get(cx.session)? {
        return Ok(lists);
    }
    let lists = orient(cx, rows)?;
    let bytes = lists.bytes();
    Ok(cached.insert(cx.session.budget(), lists, bytes))
}

fn orient(cx: &Context, rows: &Adjacency) -> Result<HigherLists, Stop> {
    let (session, own, pieces, csr) = (cx.session, rows.own(), rows.pieces(cx), rows.rows());
    let mut spans = Pages::<ListSpan>::unfilled(session.budget(), own.len())?;
    let mut free_spans = &mut *spans;
    let parts = pieces.iter().filter_map(|piece| Some((piece.clone(), free_spans.split_off_mut(..piece.len())?)));
    let is_by_degree =
        cx.graph.statistics.has_hubs_first && cx.graph.vertices.partition_ends.len() == 1 && cx.graph.offload.is_none();
    if cx.planner.orients_by_number(is_by_degree) && !rows.is_weighted() {
        session.map(parts, |(piece, spans)| {
            for (vertex, span) in piece.zip(spans) {
                let len = match rows.row(vertex) {
                    row if row.len() <= 32 => row.iter().filter(|&&other| other < vertex).count(),
                    row => row.partition_point(|&other| other < vertex),
                } as u32;
                *span = ListSpan { start: csr.arcs(Global(vertex)).start as u64, singles: len, len };
            }
        })?;
        return Ok(HigherLists { spans, copied: None });
    }

    let mut degrees = session.zeroed::<u32>(rows.limit())?;
    degrees[own.start as usize..own.end as usize].copy_from_slice(&cx.graph.sides[0].degrees);
    rows.mirrors().share(cx, &mut degrees)?;
    let degrees = &*degrees;
    let height = |vertex: u32| u64::from(degrees[vertex as usize]) << 32 | u64::from(!vertex);
    let counts = session.map(pieces.iter().cloned(), |piece| {
        piece
            .map(|vertex| rows.row(vertex).iter().filter(|&&other| height(other) > height(vertex)).count())
            .sum::<usize>()
    })?;
    // Each piece has a spare entry, for a neighbour that turns out to be lower.
    let mut copied = Pages::<u32>::unfilled(session.budget(), counts.iter().sum::<usize>() + counts.len())?;
    let (mut free_entries, mut offset) = (&mut *copied, 0);
    let parts = parts.zip(counts).filter_map(|(part, count)| {
        Some((part, free_entries.split_off_mut(..count + 1)?, {
            offset += count + 1;
            offset - count - 1
        }))
    });
    session.map(parts, |((piece, spans), entries, offset)| {
        let mut filled = 0;
        for (vertex, span) in piece.zip(spans) {
            let (start, own_height) = (filled, height(vertex));
            let mut add = |other: u32, is_wanted: bool| {
                entries[filled] = other;
                filled += usize::from(is_wanted & (height(other) > own_height));
                filled - start
            };
            let (singles, len) = if rows.is_weighted() {
                let singles = rows.weighted_row(vertex).fold(0, |_, (other, weight)| add(other, weight <= 1.0));
                (singles, rows.weighted_row(vertex).fold(0, |_, (other, weight)| add(other, weight > 1.0)))
            } else {
                for row in rows.row(vertex).chunks(64) {
                    for at in ones(0, mask_of(row, |other| height(other) > own_height)) {
                        entries[filled] = row[at as usize];
                        filled += 1;
                    }
                }
                (filled - start, filled - start)
            };
            *span = ListSpan { start: (offset + start) as u64, singles: singles as u32, len: len as u32 };
        }
    })?;
    Ok(HigherLists { spans, copied: Some(copied) })
}

impl<'a> Oriented<'a> {
    pub fn new(rows: &'a Adjacency, lists: &'a HigherLists) -> Self {
        let entries = lists.copied.as_deref().unwrap_or(bytemuck::cast_slice(&rows.rows().neighbours));
        Self { own: rows.own(), first_middle: usize::from(lists.copied.is_none()), spans: &lists.spans, entries }
    }

    #[inline(always)]
    pub fn of(&self, vertex: u32) -> HigherNeighbours<'_> {
        let ListSpan { start, singles, len } = self.spans[(vertex - self.own.start) as usize];
        (&self.entries[start as usize..][..len as usize], singles as usize)
    }

    /// Starts fetching the list of a vertex, if this rank has it.
    #[inline(always)]
    pub fn prefetch(&self, vertex: u32) {
        if let Some(span) = self.spans.get(vertex.wrapping_sub(self.own.start) as usize) {
            prefetch(self.entries, span.start as usize);
            prefetch(self.entries, span.start as usize + 16);
        }
    }

    /// The lists of `vertices` that could close a triangle through one of `receivers`, in the numbers `of_fleet`.
    pub fn pack(&self, vertices: Range<u32>, receivers: Range<u32>, of_fleet: &Option<Pages<u32>>) -> Vec<u32> {
        let (mut batch, of_fleet) =
            (Vec::new(), |number: u32| of_fleet.as_ref().map_or(number, |all| all[number as usize]));
        for (vertex, (entries, singles)) in vertices.map(|vertex| (vertex, self.of(vertex))) {
            if entries.len() > 1 && entries.iter().any(|entry| receivers.contains(entry)) {
                batch.extend([of_fleet(vertex), entries.len() as u32, singles as u32]);
                batch.extend(entries.iter().map(|&entry| of_fleet(entry)));
            }
        }
        batch
    }
}

/// A `batch` in this rank's numbers. A vertex that has none is no neighbour of any here, and so closes no triangle.
pub(crate) fn renumber_lists(batch: &[u32], mirrors: &Mirrors) -> Vec<u32> {
    let mut known = Vec::with_capacity(batch.len());
    for (vertex, (entries, singles)) in unpack_lists(batch) {
        let Some(vertex) = mirrors.number(vertex) else { continue };
        known.extend([vertex, 0, 0]);
        let start = known.len();
        let [singles, length] = [&entries[..singles], &entries[singles..]].map(|entries| {
            known.extend(entries.iter().filter_map(|&entry| mirrors.number(entry)));
            (known.len() - start) as u32
        });
        known[start - 2..start].copy_from_slice(&[length, singles]);
    }
    known
}

pub(crate) fn unpack_lists(mut batch: &[u32]) -> impl Iterator<Item = (u32, HigherNeighbours<'_>)> {
    std::iter::from_fn(move || {
        let (&[vertex, length, singles], rest) = batch.split_first_chunk()?;
        let entries;
        (entries, batch) = rest.split_at(length as usize);
        Some((vertex, (entries, singles as usize)))
    })
}
