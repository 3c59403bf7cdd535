//! What an algorithm knows when it estimates the memory that it needs.

use super::settings::Settings;
use crate::base::View;
use crate::graph::Topology;
use crate::plan::{band_bytes, has_hubs};

/// One rank's share of a graph, from which an algorithm estimates the memory that it needs.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Share<'a> {
    /// The job's parameters. Required ones may be missing, and no vertex has been looked up.
    pub settings: &'a Settings,
    /// The vertices of this rank.
    pub vertices: u64,
    /// The arcs out of them; an undirected edge is an arc at each end.
    pub arcs: u64,
    /// The arcs into them.
    pub arcs_in: u64,
    /// The vertices of the whole graph.
    pub all_vertices: u64,
    /// Whether edges have a direction.
    pub directed: bool,
    /// Whether edges have weights.
    pub weighted: bool,
    /// Whether the mean degree is as low as a road map's, so that a search is likely to take many small steps.
    pub low_degree: bool,
    /// Whether a few vertices have many of the arcs, as in a social network.
    pub skewed: bool,
    /// The number of ranks.
    pub ranks: u64,
    /// The threads of this rank.
    pub threads: u64,
    /// What a sum on tiles takes, if there are any.
    tile_bytes: Option<u64>,
}

impl<'a> Share<'a> {
    pub(crate) fn new(graph: &Topology, settings: &'a Settings, threads: usize) -> Self {
        let (info, chunks) = (&graph.info, graph.chunks());
        let arcs = info.partitions.iter().map(|partition| partition.edges).sum();
        // A side's rows hold the arcs that end on this rank.
        let arcs_in = graph.sides.first().map_or(arcs, |side| side.rows.len() as u64);
        let tile_bytes = graph.tiles.as_ref().map(|tiles| {
            let buffers = tiles.stripes.iter().map(|stripes| tiles.buffer_bytes(stripes, chunks.len(), threads));
            buffers.max().unwrap_or(0) + 8 * ((chunks.workers() - 1) * chunks.len()) as u64
        });
        Self {
            settings,
            vertices: chunks.len() as u64,
            arcs,
            arcs_in,
            all_vertices: info.vertices,
            directed: info.directed,
            weighted: info.weighted,
            low_degree: graph.statistics.is_low_degree(),
            skewed: has_hubs(&info.degree_counts),
            ranks: chunks.workers() as u64,
            threads: threads as u64,
            tile_bytes,
        }
    }

    /// What [`Job::sum_neighbours`](crate::Job::sum_neighbours) takes beside the columns.
    pub fn sum_bytes(&self, view: View, reads_weights: bool) -> u64 {
        let on_tiles = !(reads_weights && self.weighted) && (view == View::Out || !self.directed);
        self.tile_bytes.filter(|_| on_tiles).unwrap_or(16 * self.vertices)
    }

    /// What a large push takes, to sort its messages among threads.
    pub fn push_bytes(&self) -> u64 {
        if self.threads > 1 && !self.low_degree { band_bytes(self.vertices as usize) as u64 } else { 0 }
    }
}
