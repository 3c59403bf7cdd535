//! Numbers the vertices of a low-degree graph cluster by cluster.
//!
//! A search in a road map is a long, thin frontier. In the input's order its vertices lie on thousands of pages, even where
//! that order follows the map row by row; in clusters they lie on a few dozen.

use std::collections::VecDeque;

use super::assemble::Assembled;
use crate::base::{Pages, Stop, Weights};
use crate::graph::{Csr, Permutation, Vertices};
use crate::partition::{Global, Local};
use crate::runtime::{Session, bytes_of, items_of};

const UNPLACED: Local = Local(u32::MAX);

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
    session.map(partitions, |(first, locals, order)| grow(sides, (chunks.start(), first), size, locals, order))?;

    // By new global number, the old one.
    let mut old_rows = Pages::<Global>::zeroed(budget, chunks.limit())?;
    old_rows.iter_mut().zip(0..).for_each(|(old, row)| *old = Global(row));
    for (owner, bytes) in session.all_gather(bytes_of(&order))?.iter().enumerate() {
        let start = chunks.start_of(owner);
        old_rows[start.index()..]
            .iter_mut()
            .zip(items_of::<Local>(bytes).iter())
            .for_each(|(old, local)| *old = start + *local);
    }
    for side in sides {
        side.rows = renumbered(session, &side.rows, &old_rows, &locals)?;
        session.checkpoint()?;
    }
    order.iter_mut().for_each(|old| *old = vertices.ordinal(Local(*old)));
    if let Some(Permutation { locals: mut earlier, .. }) = vertices.permutation.take() {
        earlier.iter_mut().for_each(|local| *local = locals[*local]);
        locals = earlier;
    }
    vertices.permutation = Some(Permutation { locals, ordinals: order });
    Ok(())
}

/// Grows clusters of `size` vertices breadth first, each from the edge of an earlier one. Fills in the new number of
/// each of a partition's vertices, which start at `first`, and the old number of each new one.
fn grow(sides: &[Assembled], (start, first): (Global, u32), size: usize, locals: &mut [Local], order: &mut [u32]) {
    locals.fill(UNPLACED);
    let (mut seeds, mut untried, mut placed) = (VecDeque::new(), 0..locals.len() as u32, 0);
    while let Some(seed) = seeds.pop_front().or_else(|| untried.next()) {
        if locals[seed as usize] != UNPLACED {
            continue;
        }
        let (mut next, full) = (placed, placed + size);
        (locals[seed as usize], order[placed]) = (Local(first + placed as u32), first + seed);
        placed += 1;
        while next < placed {
            let row = start + Local(order[next]);
            if let Some(&coming) = order[..placed].get(next + 4) {
                sides.iter().for_each(|side| side.rows.prefetch_row(start + Local(coming)));
            }
            for neighbour in sides.iter().flat_map(|side| side.rows.row(row)).map(|local| local.0.wrapping_sub(first)) {
                match locals.get_mut(neighbour as usize) {
                    Some(local @ &mut UNPLACED) if placed < full => {
                        (*local, order[placed]) = (Local(first + placed as u32), first + neighbour);
                        placed += 1;
                    }
                    Some(&mut UNPLACED) => seeds.push_back(neighbour),
                    _ => {}
                }
            }
            next += 1;
        }
    }
}

fn renumbered(session: &Session, old: &Csr, old_rows: &[Global], locals: &[Local]) -> Result<Csr, Stop> {
    let (budget, width, size) = (session.budget(), old.weights.width, session.tuning().piece_vertices);
    let mut lengths = Pages::<u32>::zeroed(budget, old_rows.len())?;
    let counts = session.map_pieces(&mut lengths, |first, piece| {
        piece.iter_mut().zip(&old_rows[first..]).for_each(|(length, &row)| *length = old.arcs(row).len() as u32);
        piece.iter().map(|&length| length as usize).sum::<usize>()
    })?;
    let (mut neighbours, mut weights) =
        (Pages::with_capacity(budget, old.len() + Csr::SPARE)?, Weights::zeroed(budget, width, old.len())?);
    let (mut free, mut free_bytes) = (neighbours.grow(old.len())?, &mut *weights.bytes);
    let pieces = old_rows.chunks(size).zip(counts).filter_map(|(rows, count)| {
        Some((rows, free.split_off_mut(..count)?, free_bytes.split_off_mut(..count * width.bytes())?))
    });
    session.map(pieces, |(rows, neighbours, bytes)| {
        let (mut arcs, mut filled) = (Vec::new(), 0);
        for (at, &row) in rows.iter().enumerate() {
            old.prefetch_ahead(rows, at);
            arcs.extend(old.arcs(row).map(|arc| (locals[old.neighbours[arc]], arc)));
            arcs.sort_unstable();
            for (neighbour, arc) in arcs.drain(..) {
                neighbours[filled] = neighbour;
                width.write(bytes, filled, old.weights.get(arc));
                filled += 1;
            }
        }
    })?;
    Csr::new(budget, &lengths, neighbours, weights)
}
