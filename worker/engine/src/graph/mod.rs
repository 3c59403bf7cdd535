//! A resident graph: one rank's chunk of the vertices, with the arcs that touch it.

mod bands;
mod chunks;
mod degree_counts;
mod expand;
mod export;
mod rows;
mod side;
mod undirected;
mod vertices;
mod weights;

use std::sync::Arc;

pub(crate) use bands::Bands;
pub(crate) use chunks::Chunks;
pub(crate) use degree_counts::{count_degrees, has_hubs};
pub(crate) use expand::{Block, Piece};
pub(crate) use rows::Rows;
pub(crate) use side::Side;
pub(crate) use vertices::{IdList, Permutation, Vertices};
pub(crate) use weights::{Weights, Width};

use crate::Stop;
use crate::device::Offload;
use crate::disk::Stored;
use crate::fleet::Session;
use crate::ids::IdKind;
use crate::tiles::Tiles;

/// Up to this mean degree a graph is taken to be deep, like a road map: a search in it has many small steps.
pub(crate) const LOW_DEGREE: u64 = 8;

/// Which edges of a vertex a step follows. On an undirected graph the three are the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    /// From source to target.
    Out,
    /// From target to source.
    In,
    /// Both ways; a pair of opposite arcs is crossed twice.
    Both,
}

impl View {
    /// Those of a graph's one or two sides that a push along this view reads.
    #[inline]
    pub(crate) fn pick<T>(self, sides: &[T]) -> &[T] {
        match self {
            Self::Out => &sides[..1],
            Self::In => &sides[sides.len() - 1..],
            Self::Both => sides,
        }
    }
    /// The view that goes the other way.
    pub fn reversed(self) -> Self {
        match self {
            Self::Out => Self::In,
            Self::In => Self::Out,
            Self::Both => Self::Both,
        }
    }
}

/// One rank's handle on a resident, immutable graph. Clones share it.
#[derive(Clone)]
pub struct Graph(pub(crate) Arc<Resident>);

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
    /// Set for a graph that is kept on disk.
    pub disk: Option<DiskInfo>,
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

impl WeightFacts {
    /// For a graph that no search by buckets will run on.
    pub fn plain(least: f64) -> Self {
        Self { least, bucket_width: 1.0, light: f64::INFINITY }
    }
}

pub(crate) struct Resident {
    pub info: GraphInfo,
    /// Those that this rank computes for.
    pub vertices: Arc<Vertices>,
    /// The range whose ids and results this rank holds. The same, unless a policy has scattered the vertices.
    pub home: Arc<Vertices>,
    pub offload: Option<Offload>,
    /// Arcs out, then arcs in; an undirected graph has one side for both.
    pub sides: Vec<Side>,
    /// The arcs out of this rank's vertices once more, laid out for dense sums.
    pub tiles: Option<Tiles>,
    /// A graph on disk has this in place of sides and tiles.
    pub stored: Option<Stored>,
    /// Arcs of one side in the whole graph.
    pub arcs: u64,
    pub weights: WeightFacts,
}

#[derive(Clone, Copy)]
pub(crate) struct WeightFacts {
    pub least: f64,
    /// The width of a bucket of distances in which a vertex expects about one arc.
    pub bucket_width: f64,
    /// Arcs up to about this weight are enough to reach most vertices.
    pub light: f64,
}

impl Graph {
    /// The facts about the graph.
    pub fn info(&self) -> &GraphInfo {
        &self.0.info
    }

    /// Whether this rank owns a vertex with this id.
    pub fn contains(&self, id: &str) -> Result<bool, Stop> {
        Ok(self.0.home.find(id)?.is_some())
    }

    /// Collective: the number of arcs out of and into a vertex, or of its undirected edges; 0 if there is none.
    pub fn degree(&self, session: &Session, id: &str) -> Result<u64, Stop> {
        let (ordinal, mut degree) = (session.all_reduce(self.0.home.find(id)?.unwrap_or(u32::MAX), u32::min)?, 0);
        if self.0.vertices.owns(ordinal) {
            let local = self.0.vertices.local(ordinal);
            degree = self.0.sides.iter().map(|side| u64::from(side.degrees[local as usize])).sum();
            for degrees in self.0.stored.iter().flat_map(|stored| &stored.degrees) {
                degree += u64::from(degrees.gather(&[local])?[0]);
            }
        }
        Ok(session.sums([degree])?[0])
    }
}

impl Resident {
    /// The sides whose rows a push along `view` reads. A pull reads those of the reversed view.
    #[inline]
    pub fn sides(&self, view: View) -> &[Side] {
        view.pick(&self.sides)
    }

    pub fn arcs_of(&self, view: View) -> u64 {
        self.arcs * self.sides(view).len() as u64
    }

    pub fn chunks(&self) -> &Chunks {
        &self.vertices.chunks
    }
}
