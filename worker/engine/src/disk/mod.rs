//! A graph that is kept on disk, after Elyasi, Choi and Sivasubramaniam, "Large-Scale Graph Processing on Emerging
//! Storage Devices".
//!
//! A rank's vertices are cut into *partitions* whose values fit in memory, those into *ranges* whose values fit in
//! cache, and all into *pages*, in which values are read and written. As sources, the vertices of all ranks have *paged
//! numbers*, by which each rank starts on a page of its own; a *stretch* is as many of those as fit in memory beside a
//! partition. A partition has a bitmap of its mirrors for each page, and checksummed *blocks* of arcs in the order of
//! stretch, range and source.

mod block;
mod ids;
mod paged;
mod shelf;
mod vault;

use std::ops::Range;
use std::sync::Arc;

pub(crate) use self::block::{BlockArcs, BlockInfo, BlockWriter};
pub(crate) use self::ids::{IdFile, IdWriter};
pub(crate) use self::paged::Paged;
pub(crate) use self::shelf::{Appender, Buffer, Extent, Item, Shelf};
pub(crate) use self::vault::{Vault, Working};
use crate::graph::{Chunks, View};
use crate::job::Column;
use crate::memory::{Bitmap, Reservation};

pub(crate) struct Stored {
    pub vault: Arc<Vault>,
    pub cuts: Cuts,
    /// Arcs out, then arcs in; an undirected graph has one side for both.
    pub sides: Vec<StoredSide>,
    /// For each side, the degrees of the local vertices.
    pub degrees: Vec<Column<u32>>,
    pub loops: Bitmap,
    /// The bitmaps of mirrors that are not in memory.
    pub bitmaps: Shelf,
    /// Pays for the others, and for the lists of all partitions.
    pub index: Reservation,
}

/// How a rank's vertices are divided, in powers of two that are the same on all ranks.
#[derive(Clone, Copy)]
pub(crate) struct Cuts {
    pub len: usize,
    pub page_bits: u32,
    pub range_bits: u32,
    pub stretch_bits: u32,
    pub partition_bits: u32,
}

pub(crate) struct StoredSide {
    pub shelf: Shelf,
    pub partitions: Vec<StoredPartition>,
}

#[derive(Default)]
pub(crate) struct StoredPartition {
    /// The pages of sources that have any mirror here, ascending, each with the bitmap of those.
    pub mirrored: Vec<(u32, Item)>,
    pub blocks: Vec<BlockInfo>,
}

impl Cuts {
    pub fn pages(self) -> usize {
        self.len.div_ceil(1 << self.page_bits)
    }

    pub fn partitions(self) -> usize {
        self.len.div_ceil(1 << self.partition_bits)
    }

    /// The local vertices of a page.
    pub fn page(self, page: usize) -> Range<usize> {
        page << self.page_bits..self.len.min((page + 1) << self.page_bits)
    }

    pub fn partition(self, partition: usize) -> Range<usize> {
        partition << self.partition_bits..self.len.min((partition + 1) << self.partition_bits)
    }

    pub fn pages_of(self, partition: usize) -> Range<usize> {
        let vertices = self.partition(partition);
        vertices.start >> self.page_bits..vertices.end.div_ceil(1 << self.page_bits)
    }

    /// The paged number of a rank's first vertex; for the number of ranks, their limit.
    pub fn paged_start(self, chunks: &Chunks, rank: usize) -> u32 {
        (0..rank).map(|before| chunks.globals(before).len().next_multiple_of(1 << self.page_bits) as u32).sum()
    }
}

/// The words of a local bitmap that hold `vertices`, which start at a multiple of 64.
pub(crate) fn words(vertices: Range<usize>) -> Range<usize> {
    vertices.start / 64..vertices.end.div_ceil(64)
}

impl Stored {
    pub fn sides(&self, view: View) -> &[StoredSide] {
        view.pick(&self.sides)
    }

    /// The vertices of a partition and of a stretch, at most.
    pub fn vertices_at_once(&self, chunks: &Chunks) -> [usize; 2] {
        let sources = self.cuts.paged_start(chunks, chunks.workers()) as usize;
        [self.cuts.partition(0).len(), sources.min(1 << self.cuts.stretch_bits)]
    }
}

impl StoredPartition {
    pub fn mirrors_of(&self, page: u32) -> Option<&Item> {
        self.mirrored.binary_search_by_key(&page, |entry| entry.0).ok().map(|at| &self.mirrored[at].1)
    }

    pub fn blocks_of(&self, cuts: Cuts, stretch: u32) -> &[BlockInfo] {
        let [start, end] = [stretch, stretch + 1]
            .map(|bound| self.blocks.partition_point(|block| block.first_source >> cuts.stretch_bits < bound));
        &self.blocks[start..end]
    }
}
