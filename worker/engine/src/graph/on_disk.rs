//! A graph that is kept on disk, after Elyasi, Choi and Sivasubramaniam, "Large-Scale Graph Processing on Emerging
//! Storage Devices".
//!
//! A rank's vertices are cut into *partitions* whose values fit in memory, those into *ranges* whose values fit in
//! cache, and all into *pages*, in which values are read and written. As sources, the vertices of all ranks have *paged
//! numbers*, by which each rank starts on a page of its own; a *segment* is as many of those as fit in memory beside a
//! partition. A partition has a bitmap of its mirrors for each page, and checksummed *blocks* of arcs in the order of
//! segment, range and source.

use std::sync::Arc;

use crate::base::{Bitmap, Reservation, View};
use crate::partition::Chunks;
use crate::storage::{BlockInfo, Column, DiskLayout, DiskSpace, ExtentFile, Item};

pub(crate) struct DiskGraph {
    pub space: Arc<DiskSpace>,
    pub cuts: DiskLayout,
    /// Arcs out, then arcs in; an undirected graph has one side for both.
    pub sides: Vec<DiskSide>,
    /// For each side, the degrees of the local vertices.
    pub degrees: Vec<Column<u32>>,
    pub loops: Bitmap,
    /// The bitmaps of mirrors that are not in memory.
    pub bitmaps: ExtentFile,
    /// Pays for the others, and for the lists of all partitions.
    pub index: Reservation,
}

pub(crate) struct DiskSide {
    pub file: ExtentFile,
    pub partitions: Vec<DiskPartition>,
}

#[derive(Default)]
pub(crate) struct DiskPartition {
    /// The pages of sources that have any mirror here, ascending, each with the bitmap of those.
    pub mirrored: Vec<(u32, Item)>,
    pub blocks: Vec<BlockInfo>,
}

impl DiskGraph {
    pub fn sides(&self, view: View) -> &[DiskSide] {
        view.pick(&self.sides)
    }

    /// The vertices of a partition and of a segment, at most.
    pub fn vertices_at_once(&self, chunks: &Chunks) -> [usize; 2] {
        let sources = self.cuts.paged_start(chunks, chunks.workers()) as usize;
        [self.cuts.partition(0).len(), sources.min(1 << self.cuts.segment_bits)]
    }
}

impl DiskPartition {
    pub fn mirrors_of(&self, page: u32) -> Option<&Item> {
        self.mirrored.binary_search_by_key(&page, |entry| entry.0).ok().map(|at| &self.mirrored[at].1)
    }

    pub fn blocks_of(&self, cuts: DiskLayout, segment: u32) -> &[BlockInfo] {
        let [start, end] = [segment, segment + 1]
            .map(|bound| self.blocks.partition_point(|block| block.first_source >> cuts.segment_bits < bound));
        &self.blocks[start..end]
    }
}
