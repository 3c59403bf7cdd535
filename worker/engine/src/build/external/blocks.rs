//! Writes one side's sorted arcs as blocks, merging repeats on the way.

use std::sync::Arc;

use crate::base::{Bitmap, Budget, Pages, Stop};
use crate::build::options::{Merge, overflowing_sum};
use crate::graph::{DiskPartition, DiskSide};
use crate::runtime::Session;
use crate::storage::{Appender, BlockWriter, Buffer, Column, DiskLayout, DiskSpace, ExtentFile};

/// What became of one side's arcs.
pub(crate) struct Written {
    pub side: DiskSide,
    /// For each local vertex, the arcs that end at it: its degree on the other side.
    pub arriving: Column<u32>,
    pub facts: SideTotals,
}

pub(crate) struct SideTotals {
    /// By partition.
    pub arcs: Vec<u64>,
    pub mirrors: u64,
    pub loops: Bitmap,
    pub least_weight: f64,
    pub greatest_weight: f64,
    pub differing_weights: bool,
}

pub(crate) struct Writer<'a> {
    cuts: DiskLayout,
    /// The paged number of this rank's first vertex.
    start: u32,
    block_arcs: usize,
    /// `None` without weights.
    merge: Option<Merge>,
    bitmaps: (&'a ExtentFile, &'a Budget),
    out: Appender,
    partitions: Vec<DiskPartition>,
    arriving: Column<u32>,
    facts: SideTotals,
    /// The latest key, and its weight so far.
    repeated: Option<(u64, f64)>,
    /// The partition, the segment and the range of the last arc.
    open: [u32; 3],
    counts: Pages<u32>,
    mirrored: Bitmap,
    block: BlockWriter,
}

/// The widths of the fields of a key, from the lowest: the target in its range, the source in its segment, the range
/// in its partition, and the segment. The partition has the rest.
#[inline(always)]
fn fields(cuts: DiskLayout) -> [u32; 4] {
    [cuts.range_bits, cuts.segment_bits, cuts.partition_bits - cuts.range_bits, 32 - cuts.segment_bits]
}

/// Orders arcs as they lie on disk. `source` is a paged number.
#[inline(always)]
pub(crate) fn sort_key(cuts: DiskLayout, source: u32, target: u32) -> u64 {
    let parts = [target, source, target >> cuts.range_bits, source >> cuts.segment_bits];
    let append = |key: u64, (part, width): (u32, u32)| key << width | u64::from(part) & ((1 << width) - 1);
    parts.into_iter().zip(fields(cuts)).rev().fold(u64::from(target >> cuts.partition_bits), append)
}

impl<'a> Writer<'a> {
    /// The bitmaps of mirrors stay in memory as far as their own budget goes.
    pub fn new(
        session: &Session,
        space: &Arc<DiskSpace>,
        (cuts, start): (DiskLayout, u32),
        merge: Option<Merge>,
        bitmaps: (&'a ExtentFile, &'a Budget),
    ) -> Result<Self, Stop> {
        let (arcs, loops) = (vec![0; cuts.partitions()], Bitmap::empty(session.budget(), cuts.len)?);
        Ok(Self {
            cuts,
            start,
            block_arcs: session.tuning().piece_arcs / 4,
            merge,
            bitmaps,
            out: Appender::new(space),
            partitions: (0..cuts.partitions()).map(|_| DiskPartition::default()).collect(),
            arriving: Column::on_disk(space, cuts, 0),

            facts: SideTotals {
                arcs,
                mirrors: 0,
                loops,
                least_weight: f64::INFINITY,
                greatest_weight: f64::NEG_INFINITY,
                differing_weights: false,
            },
            repeated: None,
            open: [0; 3],
            counts: Pages::zeroed(session.budget(), cuts.partition(0).len())?,
            mirrored: Bitmap::empty(session.budget(), 1 << cuts.segment_bits)?,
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
    fn write(&mut self, mut key: u64, weight: f64) -> Result<(), Stop> {
        let cuts = self.cuts;
        let [in_range, in_stretch, range, segment] = fields(cuts).map(|width| {
            let part = key & ((1 << width) - 1);
            key >>= width;
            part as u32
        });
        let (partition, source, target) =
            (key as u32, segment << cuts.segment_bits | in_stretch, range << cuts.range_bits | in_range);
        if [partition, segment, range] != self.open || self.block.len() >= self.block_arcs {
            self.move_on([partition, segment, range])?;
        }
        if !weight.is_finite() {
            return Err(overflowing_sum());
        }
        self.block.push(cuts, source, target, self.merge.map(|_| weight));
        self.mirrored.insert(in_stretch);
        self.counts[target as usize] += 1;
        self.facts.arcs[partition as usize] += 1;
        self.facts.least_weight = self.facts.least_weight.min(weight);
        self.facts.greatest_weight = self.facts.greatest_weight.max(weight);
        let local = partition << cuts.partition_bits | target;
        if source == self.start + local {
            self.facts.loops.insert(local);
        }
        Ok(())
    }

    /// Ends the block; and the segment and the partition, unless `next` is in them.
    #[cold]
    fn move_on(&mut self, next: [u32; 3]) -> Result<(), Stop> {
        let ([partition, segment, _], cuts, (file, budget)) =
            (std::mem::replace(&mut self.open, next), self.cuts, self.bitmaps);
        let Some(block) = self.block.finish(&mut self.out)? else { return Ok(()) };
        let stored = &mut self.partitions[partition as usize];
        stored.blocks.push(block);
        if next[..2] != [partition, segment] {
            let pages = self
                .mirrored
                .chunks_mut((1 << cuts.page_bits) / 64)
                .zip(segment << (cuts.segment_bits - cuts.page_bits)..);
            for (bits, page) in pages.filter(|(bits, _)| bits.iter().any(|&word| word != 0)) {
                self.facts.mirrors += bits.iter().map(|word| u64::from(word.count_ones())).sum::<u64>();
                stored
                    .mirrored
                    .push((page, file.put(Buffer::of(bits), budget.reserve(8 * bits.len() as u64 + 4096).ok())?));
                bits.fill(0);
            }
        }
        if next[0] != partition {
            let counts = self.counts[..cuts.partition(partition as usize).len()].chunks(1 << cuts.page_bits);
            let mut pages = cuts.pages_of(partition as usize).zip(counts);
            pages.try_for_each(|(page, counts)| self.arriving.put_page(page, Buffer::of(counts), false))?;
            self.counts.fill(0);
            stored.blocks.shrink_to_fit();
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Written, Stop> {
        self.repeated.take().map_or(Ok(()), |(key, weight)| self.write(key, weight))?;
        self.move_on([u32::MAX; 3])?;
        let side = DiskSide { file: self.out.finish()?, partitions: self.partitions };
        Ok(Written { side, arriving: self.arriving, facts: self.facts })
    }
}
