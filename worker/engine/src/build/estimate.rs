//! The memory that building a graph takes.

use super::assemble;
use crate::plan::{LOW_DEGREE, Tuning, slab_arcs};

/// About the most that one of `workers` needs to build a graph in memory, from edges with this many `ends`.
pub fn peak_bytes(vertices: u64, ends: u64, weight_bytes: u64, directed: bool, [workers, threads]: [u64; 2]) -> u64 {
    let (tuning, sides, own) = (Tuning::default(), 1 + u64::from(directed), vertices / workers);
    let (arcs, round) = (ends / workers, assemble::BUCKETS_PER_THREAD as u64 * threads * tuning.bucket_arcs);
    // The arcs out and the arcs in are sorted in turn. Each has an index of the vertices with arcs on the rank.
    let of_side = arcs / sides;
    let indexed = vertices.min(own.max(2 * of_side) + vertices / 8);
    let sorting = arcs * (9 + weight_bytes) + of_side.min(round) * assemble::sorting_bytes(weight_bytes);
    let sorting = sorting + (4 + 8 * sides) * indexed + 8 * own;
    let rows = arcs * (4 + weight_bytes) + sides * (8 * indexed + 4 * own) + 8 * own;
    let slabs = threads * 12 * slab_arcs(&tuning, of_side as usize, threads as usize).min(of_side as usize / 2) as u64;
    let renumbering =
        u64::from(of_side * workers <= LOW_DEGREE * vertices) * (of_side * (4 + weight_bytes) + 16 * indexed);
    sorting.max(rows + renumbering.max(4 * of_side + slabs))
}
