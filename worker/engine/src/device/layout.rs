//! A device's arcs, grouped by the length of their rows so that work-items stay in step and read side by side.
//!
//! Each *slot* yields one value. A short row is one slot and one work-item; `SLICE` rows of about one length are
//! interleaved. A long row is cut into slots that each take a work-group, so a hub holds nothing up.

use std::ops::Range;

use crate::Stop;
use crate::graph::{Rows, Weights, Width};
use crate::memory::{Budget, Pages};

/// The work-items of a group; the kernels have it as `GROUP`.
pub(super) const SLICE: usize = 64;
const LONGEST_SHORT_ROW: usize = 64;
const LONGEST_SLOT: usize = 4096;
/// On the device: a slot's start and length, its best value, and its place and value among the results.
const SLOT_BYTES: u64 = 32;

pub(crate) struct Layout {
    /// The global number of each slot's row. The short rows come first.
    pub rows: Pages<u32>,
    pub short: usize,
    pub starts: Pages<u64>,
    pub lengths: Pages<u32>,
    /// Counted from the device's first vertex.
    pub sources: Pages<u32>,
    /// None, `f32` or `f64`.
    pub weights: Weights,
}

/// The most that a device needs for `vertices` with `arcs` on all `sides`, of a graph of `all_vertices`.
pub(crate) fn bytes_for(vertices: u64, arcs: u64, all_vertices: u64, sides: u64, width: Width) -> u64 {
    let slots = arcs.min(sides * all_vertices + arcs / LONGEST_SLOT as u64);
    let padding = sides * (SLICE * LONGEST_SHORT_ROW) as u64;
    (arcs + padding) * (4 + on_device(width).bytes() as u64) + SLOT_BYTES * slots + 20 * vertices + 256
}

fn on_device(width: Width) -> Width {
    if width == Width::Unit { width } else { width.max(Width::F32) }
}

impl Layout {
    /// The arcs of `rows` that lead to the local vertices from `first` on.
    pub fn new(budget: &Budget, rows: &Rows, first: u32) -> Result<Self, Stop> {
        let _scratch = budget.reserve(48 * rows.present.count() as u64)?;
        let (mut slots, mut long) = (Vec::<(u32, Range<usize>)>::new(), Vec::new());
        for row in rows.present.members() {
            let arcs = rows.arcs(row);
            let arcs = arcs.start + rows.row(row).partition_point(|&local| local < first)..arcs.end;
            match arcs.len() {
                0 => {}
                1..=LONGEST_SHORT_ROW => slots.push((row, arcs)),
                _ => long.extend(
                    arcs.clone().step_by(LONGEST_SLOT).map(|start| (row, start..arcs.end.min(start + LONGEST_SLOT))),
                ),
            }
        }
        slots.sort_by_key(|slot| std::cmp::Reverse(slot.1.len()));
        let (short, mut count) = (slots.len(), 0);
        slots.append(&mut long);

        let mut starts = Pages::<u64>::zeroed(budget, slots.len())?;
        for (slot, (start, (_, arcs))) in starts.iter_mut().zip(&slots).enumerate() {
            // The first row of a slice is its longest.
            let room = if slot >= short { arcs.len() } else { usize::from(slot % SLICE == 0) * SLICE * arcs.len() };
            let place = if slot >= short {
                count
            } else {
                count + room - SLICE * slots[slot - slot % SLICE].1.len() + slot % SLICE
            };
            (*start, count) = (place as u64, count + room);
        }
        let (mut sources, mut weights) =
            (Pages::zeroed(budget, count)?, Weights::zeroed(budget, on_device(rows.weights.width), count)?);
        for (slot, (&start, (_, arcs))) in starts.iter().zip(&slots).enumerate() {
            for (place, arc) in (start as usize..).step_by(if slot < short { SLICE } else { 1 }).zip(arcs.clone()) {
                sources[place] = rows.neighbours[arc] - first;
                weights.width.write(&mut weights.bytes, place, rows.weights.get(arc));
            }
        }
        let (targets, lengths): (Vec<u32>, Vec<u32>) =
            slots.iter().map(|(row, arcs)| (*row, arcs.len() as u32)).unzip();
        Ok(Self {
            rows: Pages::copy_of(budget, &targets)?,
            short,
            starts,
            lengths: Pages::copy_of(budget, &lengths)?,
            sources,
            weights,
        })
    }
}
