//! Turns a list of rows into flat batches of arcs.
//!
//! A loop over each row in turn mispredicts at every row's end and cannot prefetch across rows. A flat batch has
//! neither fault, so every push works on batches.

use std::ops::Range;

use super::csr::{Csr, PADDING};
use crate::base::{MASK_ARCS, Width, has, mask_of, ones, prefetch};
use crate::partition::{Global, Local};
use crate::runtime::{set_bits, vectorised};

/// A batch is handed on once it has this many arcs, and has room for as many again.
const BATCH_ARCS: usize = 512;
pub(crate) const BATCH_ROOM: usize = 2 * BATCH_ARCS;

/// The arcs that are copied at once, with their origins or weights.
const STRIDE: usize = 8;
const LOCATED_ROWS: usize = 128;

/// Some rows of a list, or part of one long row.
#[derive(Clone)]
pub(crate) struct Piece {
    /// Positions in the list.
    pub positions: Range<usize>,
    /// The stretch of each row that belongs to the piece.
    within: Range<usize>,
}

impl Piece {
    pub fn whole(rows: usize) -> Self {
        Self { positions: 0..rows, within: 0..usize::MAX }
    }

    /// Cuts a list of `rows` into pieces of `size`, without a look at their lengths.
    fn of_equal_rows(rows: usize, size: usize) -> Vec<Self> {
        (0..rows)
            .step_by(size)
            .map(|first| Self { positions: first..rows.min(first + size), within: 0..usize::MAX })
            .collect()
    }
}

/// A buffer of arcs. Only as many entries as the sink is told are meaningful.
pub(crate) struct ArcBatch {
    pub targets: [Local; BATCH_ROOM],
    /// The position in the list of each arc's row.
    pub origins: [u32; BATCH_ROOM],
    pub weights: [f64; BATCH_ROOM],
}

impl ArcBatch {
    /// Keeps those of the first `count` arcs whose target is in `filter`, if there is one. Returns their number.
    #[inline(always)]
    fn retain<const WEIGHTS: bool>(&mut self, count: usize, filter: Option<&[u64]>) -> usize {
        let Some(filter) = filter else { return count };
        let (keep, mut kept) = (|target: Local| has(filter, target), 0);
        for first in (0..count).step_by(64) {
            for at in ones(first / 64, mask_of(&self.targets[first..count.min(first + 64)], keep)) {
                let (at, to) = (at as usize % BATCH_ROOM, kept % BATCH_ROOM);
                (self.targets[to], self.origins[to]) = (self.targets[at], self.origins[at]);
                if WEIGHTS {
                    self.weights[to] = self.weights[at];
                }
                kept += 1;
            }
        }
        kept
    }

    /// Overwrites the arc `at` with the arc `with`.
    #[inline(always)]
    pub fn replace(&mut self, at: usize, with: usize) {
        (self.targets[at], self.origins[at], self.weights[at]) =
            (self.targets[with], self.origins[with], self.weights[with]);
    }

    pub fn new() -> Box<Self> {
        Box::new(Self { targets: [Local(0); _], origins: [0; _], weights: [1.0; _] })
    }
}

/// Cuts `list` into pieces of about `arcs` arcs. A long row is cut too, so that it holds up no thread.
pub(crate) fn cut_rows(csr: &Csr, list: &[Global], arcs: usize) -> Vec<Piece> {
    let (mut pieces, mut start, mut gathered) = (Vec::new(), 0, 0);
    for (at, &row) in list.iter().enumerate() {
        let length = csr.arcs(row).len();
        if length > arcs {
            pieces.extend((start < at).then_some(Piece { positions: start..at, within: 0..usize::MAX }));
            let parts = (0..length).step_by(arcs);
            pieces.extend(parts.map(|from| Piece { positions: at..at + 1, within: from..from + arcs }));
        } else if gathered + length < arcs && at + 1 < list.len() {
            gathered += length + 1;
            continue;
        } else {
            pieces.push(Piece { positions: start..at + 1, within: 0..usize::MAX });
        }
        (start, gathered) = (at + 1, 0);
    }
    pieces
}

/// Cuts `list` into work for some `threads`. Of many rows it takes equal numbers, since measuring them would keep the
/// threads waiting; and otherwise pieces of about `arcs` arcs.
pub(crate) fn share_rows(csr: &Csr, list: &[Global], arcs: usize, threads: usize) -> Vec<Piece> {
    match list.len() / (16 * threads) {
        few if few < 16 => cut_rows(csr, list, arcs),
        many => Piece::of_equal_rows(list.len(), many.min(4 * LOCATED_ROWS)),
    }
}

/// [`expand`] with origins, for the arcs whose target is in `filter`. Weights are read only if `weighted`.
pub(crate) fn expand_filtered(
    csr: &Csr,
    (list, piece): (&[Global], &Piece),
    weighted: bool,
    filter: Option<&[u64]>,
    batch: &mut ArcBatch,
    sink: &mut dyn FnMut(&mut ArcBatch, usize),
) -> usize {
    let weighted = weighted && csr.weights.width != Width::Unit;
    vectorised(
        #[inline(always)]
        || {
            if let Some(bits) = filter.filter(|_| !weighted && csr.has_long_rows()) {
                expand_long_rows(csr, list, piece, bits, batch, sink)
            } else if weighted {
                expand::<true, true>(
                    csr,
                    list,
                    piece,
                    batch,
                    #[inline(always)]
                    |batch, count| {
                        let count = batch.retain::<true>(count, filter);
                        sink(batch, count);
                    },
                )
            } else {
                expand::<true, false>(
                    csr,
                    list,
                    piece,
                    batch,
                    #[inline(always)]
                    |batch, count| {
                        let count = batch.retain::<false>(count, filter);
                        sink(batch, count);
                    },
                )
            }
        },
    )
}

/// [`expand`] as [`expand_offers`] does it, for the arcs that weigh at most what `bound` says for their origin.
#[inline(always)]
pub(crate) fn expand_light(
    csr: &Csr,
    (list, piece): (&[Global], &Piece),
    from: &[f64],
    bound: impl Fn(usize) -> f64,
    batch: &mut ArcBatch,
    mut sink: impl FnMut(&mut ArcBatch, usize),
) -> usize {
    let (neighbours, width, bytes) = (&*csr.neighbours, csr.weights.width, &*csr.weights.bytes);
    let (mut light, mut filled, mut total) = ([0; BATCH_ROOM], 0, 0);
    let mut hand_on = |batch: &mut ArcBatch, light: &[usize]| {
        for (at, &arc) in light.iter().enumerate() {
            (batch.targets[at], batch.weights[at]) =
                (neighbours[arc], from[batch.origins[at] as usize] + width.read(bytes, arc));
        }
        sink(batch, light.len());
    };
    each_span(
        csr,
        list,
        piece,
        true,
        #[inline(always)]
        |position, start, end| {
            let bound = bound(position);
            for at in (start..end).step_by(MASK_ARCS) {
                let mask = width.at_most(bytes, at..end.min(at + MASK_ARCS), bound);
                for (eight, first) in mask.to_le_bytes().into_iter().zip((at..).step_by(8)) {
                    for (light, place) in light[filled..][..8].iter_mut().zip(set_bits(eight)) {
                        *light = first + place as usize;
                    }
                    batch.origins[filled..][..8].fill(position as u32);
                    filled += eight.count_ones() as usize;
                }
                if filled >= BATCH_ARCS {
                    hand_on(batch, &light[..std::mem::take(&mut filled)]);
                }
            }
            total += end - start;
        },
    );
    hand_on(batch, &light[..filled]);
    total
}

/// [`expand`] with origins, for the arcs whose target is in `filter`. It suits long rows, of which most go.
#[inline(always)]
fn expand_long_rows(
    csr: &Csr,
    list: &[Global],
    piece: &Piece,
    filter: &[u64],
    batch: &mut ArcBatch,
    sink: &mut dyn FnMut(&mut ArcBatch, usize),
) -> usize {
    let (neighbours, mut filled, mut total) = (&*csr.neighbours, 0, 0);
    each_span(
        csr,
        list,
        piece,
        false,
        #[inline(always)]
        |position, start, end| {
            for targets in neighbours[start..end].chunks(BATCH_ARCS) {
                let before = filled;
                for targets in targets.chunks(64) {
                    for at in ones(0, mask_of(targets, |target| has(filter, target))) {
                        batch.targets[filled % BATCH_ROOM] = targets[at as usize];
                        filled += 1;
                    }
                }
                batch.origins[before..filled].fill(position as u32);
                if filled >= BATCH_ARCS {
                    sink(batch, std::mem::take(&mut filled));
                }
            }
            total += end - start;
        },
    );
    sink(batch, filled);
    total
}

/// Hands `sink` the arcs of a piece of `list`, a batch and its length at a time. Returns their number.
#[inline(always)]
pub(crate) fn expand<const ORIGINS: bool, const WEIGHTS: bool>(
    csr: &Csr,
    list: &[Global],
    piece: &Piece,
    batch: &mut ArcBatch,
    mut sink: impl FnMut(&mut ArcBatch, usize),
) -> usize {
    let neighbours = &*csr.neighbours;
    let (width, weight_bytes) = (csr.weights.width, &*csr.weights.bytes);
    let (mut filled, mut total) = (0, 0);
    each_span(
        csr,
        list,
        piece,
        WEIGHTS,
        #[inline(always)]
        |position, mut at, end| {
            // The first pass is unconditional, and copies past the end of a short row: one branch less to guess.
            loop {
                let to = filled % BATCH_ARCS;
                batch.targets[to..][..STRIDE].copy_from_slice(&neighbours[at..][..STRIDE]);
                if ORIGINS {
                    batch.origins[to..][..STRIDE].fill(position as u32);
                }
                if WEIGHTS {
                    batch.weights[to..][..STRIDE].copy_from_slice(&width.read_eight(weight_bytes, at));
                }
                let copied = STRIDE.min(end - at);
                filled += copied;
                at += copied;
                if filled >= BATCH_ARCS {
                    sink(batch, filled);
                    total += std::mem::take(&mut filled);
                }
                if at == end {
                    break;
                }
            }
        },
    );
    sink(batch, filled);
    total + filled
}

/// [`expand`] for the targets alone.
pub(crate) fn expand_targets(
    csr: &Csr,
    (list, piece): (&[Global], &Piece),
    batch: &mut ArcBatch,
    sink: &mut dyn FnMut(&mut [Local]),
) {
    let (neighbours, mut filled) = (&*csr.neighbours, 0);
    vectorised(
        #[inline(always)]
        || {
            each_span(
                csr,
                list,
                piece,
                false,
                #[inline(always)]
                |_, mut at, end| loop {
                    batch.targets[filled % BATCH_ARCS..][..PADDING].copy_from_slice(&neighbours[at..][..PADDING]);
                    let copied = PADDING.min(end - at);
                    (filled, at) = (filled + copied, at + copied);
                    if filled >= BATCH_ARCS {
                        sink(&mut batch.targets[..std::mem::take(&mut filled)]);
                    }
                    if at == end {
                        break;
                    }
                },
            );
            sink(&mut batch.targets[..filled]);
        },
    )
}

/// [`expand`] for a search by weights: in place of each arc's weight, the batch has that plus the value `from` which its
/// row starts.
#[inline(always)]
pub(crate) fn expand_offers(
    csr: &Csr,
    (list, piece): (&[Global], &Piece),
    from: &[f64],
    batch: &mut ArcBatch,
    mut sink: impl FnMut(&mut ArcBatch, usize),
) -> usize {
    let (neighbours, width, bytes) = (&*csr.neighbours, csr.weights.width, &*csr.weights.bytes);
    let (mut filled, mut total) = (0, 0);
    each_span(
        csr,
        list,
        piece,
        true,
        #[inline(always)]
        |position, mut at, end| loop {
            let (to, start) = (filled % BATCH_ARCS, from[position]);
            batch.targets[to..][..STRIDE].copy_from_slice(&neighbours[at..][..STRIDE]);
            batch.weights[to..][..STRIDE].copy_from_slice(&width.read_eight(bytes, at).map(|weight| start + weight));
            let copied = STRIDE.min(end - at);
            (filled, at) = (filled + copied, at + copied);
            if filled >= BATCH_ARCS {
                sink(batch, filled);
                total += std::mem::take(&mut filled);
            }
            if at == end {
                break;
            }
        },
    );
    sink(batch, filled);
    total + filled
}

/// Calls `visit` with the position, the first arc and the end of each row of a piece, prefetching those ahead.
#[inline(always)]
pub(crate) fn each_span(
    csr: &Csr,
    list: &[Global],
    piece: &Piece,
    weighted: bool,
    mut visit: impl FnMut(usize, usize, usize),
) {
    let (neighbours, is_long, Range { start: skip, end: most }) =
        (&*csr.neighbours, csr.has_long_rows(), piece.within.clone());
    let (weights, weight_bytes) = (&*csr.weights.bytes, csr.weights.width.bytes());
    let (ahead, mut spans) = (if is_long { 24 } else { 32 }, [[0; 2]; LOCATED_ROWS + 32]);
    for first in piece.positions.clone().step_by(LOCATED_ROWS) {
        let rows = &list[first..piece.positions.end];
        csr.locate(rows, &mut spans);
        let fetch = |[start, end]: [usize; 2]| {
            // A row is copied at a fixed width, which may reach into the next cache line.
            let last = start + PADDING - 1;
            [start, last].into_iter().for_each(|arc| prefetch(neighbours, arc));
            if is_long {
                [31, 47].into_iter().for_each(|more| prefetch(neighbours, end.min(start + more)));
            }
            if weighted {
                [start, start + STRIDE - 1].into_iter().for_each(|arc| prefetch(weights, arc * weight_bytes));
                if is_long {
                    prefetch(weights, end.min(start + 24) * weight_bytes);
                }
            }
        };
        if first == piece.positions.start {
            for &span in &spans[..ahead.min(rows.len())] {
                fetch(span);
            }
        }
        for (at, &[start, end]) in spans[..rows.len().min(LOCATED_ROWS)].iter().enumerate() {
            fetch(spans[at + ahead]);
            visit(first + at, start + skip, start + (end - start).min(most));
        }
    }
}
