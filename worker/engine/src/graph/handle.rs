//! The handle by which the host holds a resident graph.

use std::ops::Range;
use std::sync::Arc;

use super::export::export_edges;
use super::info::GraphInfo;
use super::lookup::has_edges;
use super::topology::Topology;
use crate::base::{Ids, Ordinal, Stop};
use crate::runtime::Session;

/// One rank's handle on a resident, immutable graph. Clones share it.
#[derive(Clone)]
pub struct Graph(pub(crate) Arc<Topology>);

impl Graph {
    /// The facts about the graph.
    pub fn info(&self) -> &GraphInfo {
        &self.0.info
    }

    /// Whether this rank has all of the graph in its own memory, and needs no other rank, disk or device for it.
    pub fn is_whole(&self) -> bool {
        self.0.chunks().workers() == 1 && self.0.stored.is_none() && self.0.offload.is_none()
    }

    /// The number of vertices that this rank owns.
    pub fn own_vertices(&self) -> usize {
        self.0.chunks().len()
    }

    /// The ids at these positions among this rank's, which ascend. [`Loader::add_vertices`] takes them back.
    ///
    /// [`Loader::add_vertices`]: crate::host::Loader::add_vertices
    pub fn export_ids(&self, positions: Range<usize>) -> Result<Ids, Stop> {
        let (vertices, mut ids) = (&self.0.by_id, Ids::of_kind(self.0.by_id.kind));
        let ordinals: Vec<u32> = positions.map(|position| vertices.first_ordinal() + position as u32).collect();
        vertices.each_key(&ordinals, |key| ids.push(key)).map(|()| ids)
    }

    /// Collective, with checkpoints: hands `sink` this rank's share of the edges, in bounded batches.
    ///
    /// Each edge comes once, on one rank: its source and its target as places in id order, and its weight if the
    /// graph is weighted. [`Loader::add_exported_edges`] takes them back.
    ///
    /// [`Loader::add_exported_edges`]: crate::host::Loader::add_exported_edges
    pub fn export_edges(
        &self,
        session: &Session,
        sink: impl FnMut(&[u32], Option<&[f64]>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        export_edges(&self.0, session, sink)
    }

    /// The ordinals of the ids that a rank holds.
    pub fn ordinals_of(&self, rank: usize) -> Range<Ordinal> {
        self.0.by_id.chunks.ordinals(rank)
    }

    /// The ordinal of an id, if this rank holds it.
    pub fn find(&self, id: &str) -> Result<Option<Ordinal>, Stop> {
        self.0.by_id.find(id)
    }

    /// Collective: whether each pair of ordinals has an edge. All ranks must give the same pairs.
    pub fn has_edges(&self, session: &Session, pairs: &[[Ordinal; 2]]) -> Result<Vec<bool>, Stop> {
        has_edges(&self.0, session, pairs)
    }

    /// Whether this rank owns a vertex with this id.
    pub fn contains(&self, id: &str) -> Result<bool, Stop> {
        Ok(self.0.by_id.find(id)?.is_some())
    }

    /// Collective: the number of arcs out of and into a vertex, or of its undirected edges; 0 if there is none.
    pub fn degree(&self, session: &Session, id: &str) -> Result<u64, Stop> {
        let (ordinal, mut degree) = (session.all_reduce(self.0.by_id.find(id)?.unwrap_or(u32::MAX), u32::min)?, 0);
        if self.0.vertices.owns(ordinal) {
            let local = self.0.vertices.local(ordinal);
            degree = self.0.sides.iter().map(|side| u64::from(side.degrees[local])).sum();
            for degrees in self.0.stored.iter().flat_map(|stored| &stored.degrees) {
                degree += u64::from(degrees.gather(&[local])?[0]);
            }
        }
        Ok(session.sums([degree])?[0])
    }
}
