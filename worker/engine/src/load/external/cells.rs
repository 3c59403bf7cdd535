//! Writes one side's sorted arcs as cells of blocks, merging repeats on the way.

use std::sync::Arc;

use crate::Stop;
use crate::disk::{Appender, BlockInfo, BlockWriter, Buffer, Cell, Cuts, Shelf, StoredSide, Vault};
use crate::fleet::Session;
use crate::graph::Chunks;
use crate::job::Column;
use crate::load::Merge;
use crate::memory::{Bitmap, Budget, Pages};

/// What became of one side's arcs.
pub(super) struct Written {
    pub side: StoredSide,
    /// For each local vertex, the arcs that end at it: its degree on the other side.
    pub arriving: Column<u32>,
    pub facts: Facts,
}

pub(super) struct Facts {
    /// By partition.
    pub arcs: Vec<u64>,
    pub mirrors: u64,
    pub loops: Bitmap,
    pub least_weight: f64,
    pub differing_weights: bool,
}

pub(super) struct Writer<'a> {
    session: &'a Session<'a>,
    chunks: &'a Chunks,
    cuts: Cuts,
    /// `None` without weights.
    merge: Option<Merge>,
    bitmaps: (&'a Shelf, &'a Budget),
    out: Appender,
    cells: Vec<Vec<Cell>>,
    blocks: Vec<BlockInfo>,
    arriving: Column<u32>,
    facts: Facts,
    /// The latest key, and its weight so far.
    repeated: Option<(u64, f64)>,
    /// The open partition, and the sources and the first block of its open cell.
    open: (usize, std::ops::Range<u32>, usize),
    counts: Pages<u32>,
    mirrored: Vec<u64>,
    block: BlockWriter,
}

/// Orders arcs by partition, source and target.
#[inline(always)]
pub(super) fn sort_key(cuts: Cuts, source_and_target: u64) -> u64 {
    let (source, target, bits) = (source_and_target >> 32, source_and_target & 0xffff_ffff, cuts.partition_bits);
    target >> bits << 32 << bits | source << bits | target & ((1 << bits) - 1)
}

impl<'a> Writer<'a> {
    /// The bitmaps of mirrors stay in memory as far as their own budget goes.
    pub fn new(
        session: &'a Session<'a>,
        vault: &Arc<Vault>,
        (chunks, cuts): (&'a Chunks, Cuts),
        merge: Option<Merge>,
        bitmaps: (&'a Shelf, &'a Budget),
    ) -> Result<Self, Stop> {
        let (arcs, loops) = (vec![0; cuts.partitions()], Bitmap::empty(session.budget(), cuts.len)?);
        Ok(Self {
            session,
            chunks,
            cuts,
            merge,
            bitmaps,
            out: Appender::new(vault),
            cells: (0..cuts.partitions()).map(|_| Vec::new()).collect(),
            blocks: Vec::new(),
            arriving: Column::on_disk(vault, cuts, 0),
            facts: Facts { arcs, mirrors: 0, loops, least_weight: f64::INFINITY, differing_weights: false },
            repeated: None,
            open: (0, 0..0, 0),
            counts: Pages::zeroed(session.budget(), cuts.partition(0).len())?,
            mirrored: vec![0; (1 << cuts.page_bits) / 64],
            block: BlockWriter::default(),
        })
    }

    /// Keys must ascend.
    #[inline]
    pub fn push(&mut self, key: u64, weight: f64) -> Result<(), Stop> {
        match &mut self.repeated {
            Some((last, merged)) if *last == key => {
                self.facts.differing_weights |= weight != *merged && self.merge != Some(Merge::Sum);
                *merged = match self.merge {
                    Some(Merge::Sum) => *merged + weight,
                    Some(Merge::Max) => merged.max(weight),
                    _ => merged.min(weight),
                };
                Ok(())
            }
            other => other.replace((key, weight)).map_or(Ok(()), |(key, weight)| self.write(key, weight)),
        }
    }

    #[inline]
    fn write(&mut self, key: u64, weight: f64) -> Result<(), Stop> {
        let bits = self.cuts.partition_bits;
        let (partition, source, target) =
            ((key >> bits >> 32) as usize, (key >> bits) as u32, (key & ((1 << bits) - 1)) as u32);
        if partition != self.open.0 || !self.open.1.contains(&source) {
            self.open_cell(partition, source)?;
        } else if self.block.len() >= self.session.tuning().piece_arcs / 2 {
            self.blocks.extend(self.block.finish(&mut self.out)?);
        }
        if !weight.is_finite() {
            return Err(crate::load::overflowing_sum());
        }
        let (place, local) = (source - self.open.1.start, ((partition as u64) << bits) as u32 + target);
        self.block.push(place as u16, target, self.merge.map(|_| weight));
        self.mirrored[place as usize / 64] |= 1 << (place % 64);
        self.counts[target as usize] += 1;
        self.facts.arcs[partition] += 1;
        self.facts.least_weight = self.facts.least_weight.min(weight);
        if source == self.chunks.start() + local {
            self.facts.loops.insert(local);
        }
        Ok(())
    }

    #[cold]
    fn open_cell(&mut self, partition: usize, source: u32) -> Result<(), Stop> {
        self.close_cell(partition != self.open.0)?;
        let of_owner = self.chunks.globals(self.chunks.owner(source));
        let first = of_owner.start + ((source - of_owner.start) >> self.cuts.page_bits << self.cuts.page_bits);
        self.open = (partition, first..of_owner.end.min(first + (1 << self.cuts.page_bits)), self.blocks.len());
        Ok(())
    }

    fn close_cell(&mut self, and_partition: bool) -> Result<(), Stop> {
        self.blocks.extend(self.block.finish(&mut self.out)?);
        let (partition, ref sources, first_block) = self.open;
        if first_block == self.blocks.len() {
            return Ok(());
        }
        self.facts.mirrors += self.mirrored.iter().map(|word| u64::from(word.count_ones())).sum::<u64>();
        let (bitmap, (shelf, budget)) = (Buffer::of(&self.mirrored), self.bitmaps);
        let mirrored = shelf.put(bitmap, budget.reserve(8 * self.mirrored.len() as u64 + 4096).ok())?;
        self.cells[partition].push(Cell {
            first_source: sources.start,
            mirrored,
            blocks: first_block..self.blocks.len(),
        });
        self.mirrored.fill(0);
        if and_partition {
            let counts = self.counts[..self.cuts.partition(partition).len()].chunks(1 << self.cuts.page_bits);
            self.cuts
                .pages_of(partition)
                .zip(counts)
                .try_for_each(|(page, counts)| self.arriving.put_page(page, Buffer::of(counts), false))?;
            self.counts.fill(0);
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Written, Stop> {
        self.repeated.take().map_or(Ok(()), |(key, weight)| self.write(key, weight))?;
        self.close_cell(true)?;
        self.blocks.shrink_to_fit();
        let side = StoredSide { shelf: self.out.finish()?, cells: self.cells, blocks: self.blocks };
        Ok(Written { side, arriving: self.arriving, facts: self.facts })
    }
}
