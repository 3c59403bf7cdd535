//! The memory that building a graph takes.

use super::assemble;
use crate::plan::Tuning;

/// About the most that one of `workers` needs to build a graph in memory, from edges with this many `ends`.
pub fn peak_bytes(vertices: u64, ends: u64, weight_bytes: u64, directed: bool, [workers, threads]: [u64; 2]) -> u64 {
    let (arcs, round) = (ends / workers, assemble::BUCKETS_PER_THREAD as u64 * threads * Tuning::default().bucket_arcs);
    // The arcs out and the arcs in are sorted in turn.
    let sorting = (arcs >> u32::from(directed)).min(round) * assemble::sorting_bytes(weight_bytes > 0);
    arcs * (9 + weight_bytes) + sorting.max(20 * vertices / workers + 12 * vertices)
}
