//! Numbers the vertices of a low-degree graph cluster by cluster.
//!
//! A search in a road map is a long, thin frontier. In the input's order its vertices lie on thousands of pages, even where
//! that order follows the map row by row; in clusters they lie on a few dozen.

use std::collections::VecDeque;

use super::assemble::Assembled;
use crate::base::{Bitmap, Pages, SharedBits, Stop, Weights, Width, prefetch, sort_row};
use crate::graph::{Csr, Permutation, RowLengths, Vertices};
use crate::partition::{Global, Homes, Local, Mentions};
use crate::runtime::Session;

const BATCH_ROWS: usize = 256;

/// Collective: renumbers each rank's vertices within their partitions.
pub(crate) fn renumber(session: &Session, vertices: &mut Vertices, sides: &mut [Assembled]) -> Result<(), Stop> {
    let (chunks, budget) = (&vertices.chunks, session.budget());
    let (mut locals, mut order) = (Pages::zeroed(budget, chunks.len())?, Pages::zeroed(budget, chunks.len())?);
    let (mut free_locals, mut free_order, mut first) = (&mut *locals, &mut *order, 0);
    let partitions = vertices.partition_ends.iter().filter_map(|&end| {
        let start = std::mem::replace(&mut first, end);
        Some((
            start,
            free_locals.split_off_mut(..(end - start) as usize)?,
            free_order.split_off_mut(..(end - start) as usize)?,
        ))
    });
    let size = session.tuning().piece_vertices / 32;
    session.try_map(partitions, |(first, locals, order)| {
        grow(sides, (chunks.start(), first), size, Bitmap::empty(budget, order.len())?.shared(), order);
        order.iter().zip(first..).for_each(|(&old, new)| locals[(old - first) as usize] = Local(new));
        Ok(())
    })?;

    let (homes, start) = (Homes::of_globals(chunks), chunks.start());
    let mut new_rows = Pages::zeroed(budget, 0)?;
    if session.workers() > 1 {
        let rows = Mentions::new(session, &homes, sides.iter().map(|side| side.rows.present.count()).sum(), |set| {
            for side in &*sides {
                set.iter_mut().zip(side.rows.present.iter()).for_each(|(word, more)| *word |= more);
            }
        })?;
        // The unused numbers after a rank's vertices stay as they are.
        new_rows = rows.fetch(session, |at| start.0 + locals.get(at).map_or(at as u32, |new| new.0))?;
    }
    let rows = Mentions::replacing(session, &homes, vec![&mut new_rows])?;
    drop(new_rows);
    let old_rows = rows.fetch(session, |at| start + Local(order.get(at).copied().unwrap_or(at as u32)))?;
    for side in sides {
        side.rows = renumbered(session, &side.rows, (&rows, &old_rows), &locals)?;
        session.checkpoint()?;
    }
    session.map_pieces(&mut order, |_, piece| piece.iter_mut().for_each(|old| *old = vertices.ordinal(Local(*old))))?;
    if let Some(Permutation { locals: mut earlier, .. }) = vertices.permutation.take() {
        earlier.iter_mut().for_each(|local| *local = locals[*local]);
        locals = earlier;
    }
    vertices.is_in_search_order = vertices.partition_ends.len() == 1;
    vertices.permutation = Some(Permutation { locals, ordinals: order });
    Ok(())
}

/// Grows clusters of `size` vertices breadth first, each from the edge of an earlier one. Fills in the old number of each
/// new one of a partition's vertices, which start at `first`.
fn grow(sides: &[Assembled], (start, first): (Global, u32), size: usize, is_placed: SharedBits, order: &mut [u32]) {
    let len = order.len();
    let (mut seeds, mut untried, mut placed) = (VecDeque::new(), 0..len as u32, 0);
    while let Some(seed) = seeds.pop_front().or_else(|| untried.next()) {
        if !is_placed.claim_alone(seed) {
            continue;
        }
        let (mut next, full) = (placed, len.min(placed + size));
        order[placed] = first + seed;
        placed += 1;
        while next < placed {
            for rows in sides.iter().map(|side| &side.rows) {
                if let Some(&coming) = order[..placed].get(next + 4) {
                    prefetch(&rows.neighbours, rows.arcs(start + Local(coming)).start);
                }
                for &neighbour in rows.row(start + Local(order[next])) {
                    match neighbour.0.wrapping_sub(first) {
                        beyond if beyond as usize >= len => {}
                        // Written whether or not it is new, which no branch could guess.
                        within if placed < full => {
                            rows.prefetch_start(start + neighbour);
                            order[placed] = neighbour.0;
                            placed += usize::from(is_placed.claim_alone(within));
                        }
                        within if !is_placed.has(within) => seeds.push_back(within),
                        _ => {}
                    }
                }
            }
            next += 1;
        }
    }
}

/// `old_rows` has the old number of each of the new `rows`, by its place.
fn renumbered(
    session: &Session,
    old: &Csr,
    (rows, old_rows): (&Mentions, &[Global]),
    locals: &[Local],
) -> Result<Csr, Stop> {
    let (budget, width) = (session.budget(), old.weights.width);
    let pieces = session.map_ranges(rows.homes().len(), |range| {
        let (mut lengths, range) = (vec![0; range.len()], range.start as u32..range.end as u32);
        let old_rows = &old_rows[rows.place(range.start)..rows.place(range.end)];
        for ((length, _), &row) in lengths.iter_mut().zip(range).filter(|&(_, new)| rows.has(new)).zip(old_rows) {
            *length = old.arcs(row).len() as u32;
        }
        RowLengths::of(budget, &lengths).map(|lengths| (old_rows, lengths))
    })?;
    let (old_rows, lengths): (Vec<_>, Vec<_>) = pieces.into_iter().collect::<Result<_, _>>()?;
    let (mut neighbours, mut weights) =
        (Pages::with_capacity(budget, old.len() + Csr::SPARE)?, Weights::zeroed(budget, width, old.len())?);
    let (mut free, mut free_bytes) = (neighbours.grow(old.len())?, &mut *weights.bytes);
    let pieces = old_rows.into_iter().zip(lengths.iter().map(RowLengths::arcs)).filter_map(|(rows, count)| {
        Some((rows, free.split_off_mut(..count)?, free_bytes.split_off_mut(..count * width.bytes())?))
    });
    session.map(pieces, |(rows, neighbours, bytes)| {
        let (mut spans, mut arcs, mut filled) = ([[0; 2]; BATCH_ROWS], Vec::new(), 0);
        for rows in rows.chunks(BATCH_ROWS) {
            let spans = &mut spans[..rows.len()];
            old.locate(rows, spans);
            let arcs = renumber_rows(old, spans, locals, &mut arcs);
            neighbours[filled..]
                .iter_mut()
                .zip(arcs)
                .for_each(|(neighbour, arc)| *neighbour = Local((arc >> 32) as u32));
            if width != Width::Unit {
                let starts = spans.iter().flat_map(|&[start, end]| std::iter::repeat_n(start, end - start));
                for ((&arc, start), at) in arcs.iter().zip(starts).zip(filled..) {
                    width.write(bytes, at, old.weights.get(start + arc as u32 as usize));
                }
            }
            filled += arcs.len();
        }
    })?;
    Csr::new(budget, lengths, neighbours, weights)
}

/// The rows that have these `spans`, in order. Each arc is its neighbour's new number above its old place in the row. One
/// loop follows another, so that the cache misses of each overlap.
fn renumber_rows<'a>(old: &Csr, spans: &[[usize; 2]], locals: &[Local], arcs: &'a mut Vec<u64>) -> &'a [u64] {
    const RUN: usize = 8;
    let (count, mut filled) = (spans.iter().map(|[start, end]| end - start).sum::<usize>(), 0);
    arcs.resize(arcs.len().max(count + RUN), 0);
    for &[start, _] in spans {
        prefetch(&old.neighbours, start);
        prefetch(&old.weights.bytes, start * old.weights.width.bytes());
    }
    for &[start, end] in spans {
        for first in (0..end - start).step_by(RUN) {
            let (to, from) = (&mut arcs[filled + first..][..RUN], &old.neighbours[start + first..][..RUN]);
            (0..RUN).for_each(|at| to[at] = u64::from(from[at].0) << 32 | (first + at) as u64);
        }
        filled += end - start;
    }
    arcs[..count]
        .iter_mut()
        .for_each(|arc| *arc = u64::from(locals[(*arc >> 32) as usize].0) << 32 | *arc & 0xffff_ffff);
    spans.iter().fold(0, |first, [start, end]| {
        sort_row(arcs, first..first + end - start, u64::MAX, |_, _| false);
        first + end - start
    });
    &arcs[..count]
}
