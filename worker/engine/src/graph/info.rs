//! The facts about a graph that its users see.

use crate::base::IdKind;
use crate::plan::OrderChoice;

/// The facts about a graph.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GraphInfo {
    /// Vertices in the whole graph.
    pub vertices: u64,
    /// Edges in the whole graph; an undirected one counts once.
    pub edges: u64,
    /// Whether edges have a direction.
    pub directed: bool,
    /// Whether edges have weights.
    pub weighted: bool,
    /// The kind of the vertex ids.
    pub id_kind: IdKind,
    /// This rank's partitions, one for each of its NUMA nodes, or as many as it has on disk.
    pub partitions: Vec<Partition>,
    /// This rank's vertices by their arcs out: first those with none, then at k those with 2^(k-1) to 2^k - 1.
    pub degree_counts: Vec<u64>,
    /// Bytes that the graph takes on this rank.
    pub memory_bytes: u64,
    /// This rank's part of the share of the arcs whose ends are on different ranks; 0 on disk.
    pub cut_share: f64,
    /// Its part of the mean number of other ranks that hold arcs out of a vertex; 0 on disk.
    pub mirrors_per_vertex: f64,
    /// Set for a graph that is kept on disk.
    pub disk: Option<DiskInfo>,
    /// The order in which the vertices are numbered.
    pub order: OrderChoice,
    /// The names of the forms in which the arcs are held.
    pub layouts: Vec<&'static str>,
    /// What the user should know about where the graph went; the same on every rank.
    pub warnings: Vec<String>,
}

/// One rank's part of a graph on disk.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DiskInfo {
    /// The size of its files.
    pub bytes: u64,
    /// Summed over its partitions, the vertices with an arc into that partition.
    pub mirrors: u64,
}

/// A contiguous range of vertices that lives in one place.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Partition {
    /// Its vertices.
    pub vertices: u64,
    /// The arcs out of them; an undirected edge is an arc at each end.
    pub edges: u64,
    /// The name of the device that holds it, and its bytes there. `None` for the processor.
    pub device: Option<(String, u64)>,
}
