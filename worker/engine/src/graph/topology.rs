//! One rank's chunk of the vertices, with the arcs that touch it. It never changes, so jobs and results share it.

use std::sync::Arc;

use super::cached::Cached;
use super::higher::HigherLists;
use super::info::GraphInfo;
use super::offload::Offload;
use super::on_disk::DiskGraph;
use super::side::Side;
use super::tiles::stripes::{TileKind, Tiles};
use super::vertices::Vertices;
use crate::base::View;
use crate::partition::{Chunks, Handover};
use crate::plan::Statistics;

pub(crate) struct Topology {
    pub info: GraphInfo,
    /// Those that this rank computes for.
    pub vertices: Arc<Vertices>,
    /// The range whose ids and results this rank holds. The same, unless the vertices are scattered.
    pub by_id: Arc<Vertices>,
    /// The way between the two, if they differ.
    pub handover: Option<Arc<Handover>>,
    pub offload: Option<Offload>,
    /// Arcs out, then arcs in; an undirected graph has one side for both.
    pub sides: Vec<Side>,
    /// The arcs out of this rank's vertices once more, laid out for dense sums.
    pub tiles: Option<Tiles>,
    /// A graph on disk has this in place of sides and tiles.
    pub stored: Option<DiskGraph>,
    pub statistics: Statistics,
    pub derived: Derived,
}

/// The layouts that jobs build when they first need them.
#[derive(Default)]
pub(crate) struct Derived {
    /// The undirected view of a directed graph, without and with its weights.
    pub undirected: [Cached<Topology>; 2],
    /// Without and with edges that count twice.
    pub higher: [Cached<HigherLists>; 2],
    /// By [`TileKind::index`].
    pub tiles: [Cached<Tiles>; TileKind::COUNT],
}

impl Topology {
    /// The sides whose rows a push along `view` reads. A pull reads those of the reversed view.
    #[inline]
    pub fn sides(&self, view: View) -> &[Side] {
        view.pick(&self.sides)
    }

    pub fn arcs_of(&self, view: View) -> u64 {
        self.statistics.arcs << u32::from(view == View::Both && self.info.directed)
    }

    pub fn chunks(&self) -> &Chunks {
        &self.vertices.chunks
    }
}
