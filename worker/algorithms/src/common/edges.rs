//! Answers with a row for each of some edges or pairs.

use bytemuck::{Pod, Zeroable};
use gemel_engine::{Answer, Job, List, Ordinal, Stop, TableColumn};

pub const KEYS: &[&str] = &["source", "target"];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Edge {
    pub ends: [Ordinal; 2],
    pub value: f64,
}

pub const REAL: TableColumn<Edge> = TableColumn::Real(&|edge| edge.value);
pub const WHOLE: TableColumn<Edge> = TableColumn::Whole(&|edge| edge.value as u32);

impl Edge {
    /// With the smaller id first.
    #[inline(always)]
    pub fn undirected(a: Ordinal, b: Ordinal, value: f64) -> Self {
        Self { ends: [a.min(b), a.max(b)], value }
    }
}

/// What [`sorted`] takes for this many edges on a rank, with its answer.
pub fn bytes(edges: u64) -> u64 {
    32 * edges
}

/// The edges of all ranks, in id order.
pub fn sorted(job: &Job, edges: List<Edge>) -> Result<List<Edge>, Stop> {
    job.sort_by_vertex(edges, |edge| (edge.ends[0], edge.ends[1]))
}

/// An answer that lists the ranks' `edges` as they are.
pub fn answer(job: &Job, edges: &[Edge], values: &[TableColumn<Edge>]) -> Result<Answer, Stop> {
    job.table(edges, &[TableColumn::Vertex(&|edge| edge.ends[0]), TableColumn::Vertex(&|edge| edge.ends[1])], values)
}
