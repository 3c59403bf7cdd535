//! How the vertices of a graph on disk are divided into pages, ranges, segments and partitions.

use std::ops::Range;

use crate::partition::Chunks;

/// How a rank's vertices are divided, in powers of two that are the same on all ranks.
#[derive(Clone, Copy)]
pub(crate) struct DiskLayout {
    pub len: usize,
    pub page_bits: u32,
    pub range_bits: u32,
    pub segment_bits: u32,
    pub partition_bits: u32,
}

impl DiskLayout {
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
