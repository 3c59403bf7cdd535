//! A graph that is kept on disk, after Elyasi, Choi and Sivasubramaniam, "Large-Scale Graph Processing on Emerging
//! Storage Devices".
//!
//! A rank's vertices are cut into *partitions* whose values fit in memory, and into smaller *pages*, in which values
//! are read and written. The arcs into one partition from one page of sources, on any rank, are a *cell*: a bitmap
//! of the sources that have a mirror there, and their rows in checksummed *blocks*.

mod block;
mod ids;
mod paged;
mod shelf;
mod vault;

use std::ops::Range;
use std::sync::Arc;

pub(crate) use self::block::{BlockInfo, BlockRows, BlockWriter};
pub(crate) use self::ids::{IdFile, IdWriter};
pub(crate) use self::paged::Paged;
pub(crate) use self::shelf::{Appender, Buffer, Extent, Item, Shelf};
pub(crate) use self::vault::Vault;
use crate::graph::View;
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
    /// The cells' bitmaps that are not in memory.
    pub bitmaps: Shelf,
    /// Pays for the cells and blocks of all sides.
    pub index: Reservation,
}

/// How a rank's vertices are divided. Both sizes are the same on all ranks.
#[derive(Clone, Copy)]
pub(crate) struct Cuts {
    pub len: usize,
    pub page_bits: u32,
    pub partition_bits: u32,
}

pub(crate) struct StoredSide {
    pub shelf: Shelf,
    /// For each partition, its cells in the order of their sources.
    pub cells: Vec<Vec<Cell>>,
    pub blocks: Vec<BlockInfo>,
}

pub(crate) struct Cell {
    /// The global number of the page's first vertex.
    pub first_source: u32,
    pub mirrored: Item,
    pub blocks: Range<usize>,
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
}

/// The words of a local bitmap that hold `vertices`, which start at a multiple of 64.
pub(crate) fn words(vertices: Range<usize>) -> Range<usize> {
    vertices.start / 64..vertices.end.div_ceil(64)
}

impl Stored {
    pub fn sides(&self, view: View) -> &[StoredSide] {
        view.pick(&self.sides)
    }
}

impl StoredSide {
    pub fn cell(&self, partition: usize, first_source: u32) -> Option<&Cell> {
        let cells = &self.cells[partition];
        cells.binary_search_by_key(&first_source, |cell| cell.first_source).ok().map(|at| &cells[at])
    }
}
