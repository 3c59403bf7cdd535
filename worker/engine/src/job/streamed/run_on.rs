//! Settles minima within one partition before a search leaves it, so that a deep graph is not read once a level.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Flow, Streaming};
use crate::job::{Job, Scalar};
use crate::memory::{Budget, Pages, ones};
use crate::{Stop, StopKind};

/// The arcs from one page into its own partition.
struct Rows {
    ends: Pages<u32>,
    targets: Pages<u32>,
    /// Empty if none are read.
    weights: Pages<f64>,
}

/// Keeps the order of the numbers.
fn sort_key<T: Scalar>(value: T) -> u64 {
    let bits = value.real().to_bits();
    if bits >> 63 == 0 { bits | 1 << 63 } else { !bits }
}

impl Job<'_> {
    /// Goes on from the vertices that have `changed`, least value first. Returns false if the edges that it meets
    /// outgrow `spare`; what it has changed by then is left to the next step.
    pub(super) fn run_on<T: Scalar>(
        &self,
        disk: &Streaming,
        partition: usize,
        flow: Flow<T>,
        state: (&mut [T], &mut [u64]),
        spare: &Budget,
        crossed: &mut u64,
    ) -> Result<bool, Stop> {
        match self.settle_partition(disk, partition, flow, state, spare, crossed) {
            Err(stop) if stop.kind == StopKind::OutOfMemory => Ok(false),
            outcome => outcome.map(|()| true),
        }
    }

    fn settle_partition<T: Scalar>(
        &self,
        disk: &Streaming,
        partition: usize,
        flow: Flow<T>,
        (values, changed): (&mut [T], &mut [u64]),
        spare: &Budget,
        crossed: &mut u64,
    ) -> Result<(), Stop> {
        let cuts = disk.stored.cuts;
        let mut seeds = Pages::<[u32; 3]>::zeroed(spare, changed.iter().map(|word| word.count_ones() as usize).sum())?;
        for (seed, vertex) in seeds.iter_mut().zip(changed.iter().enumerate().flat_map(|(at, &word)| ones(at, word))) {
            let key = sort_key(values[vertex as usize]);
            *seed = [(key >> 32) as u32, key as u32, vertex];
        }
        seeds.sort_unstable();
        let mut seeds =
            seeds.iter().map(|&[high, low, vertex]| (u64::from(high) << 32 | u64::from(low), vertex)).peekable();
        let mut pages: Vec<Option<Vec<Rows>>> = cuts.pages_of(partition).map(|_| None).collect();
        let (mut heap, mut held) = (BinaryHeap::new(), spare.reserve(0)?);
        for visits in 1u32.. {
            let seed = seeds.next_if(|seed| heap.peek().is_none_or(|Reverse(least)| seed < least));
            let Some((key, vertex)) = seed.or_else(|| heap.pop().map(|Reverse(least)| least)) else { break };
            if visits % 4096 == 0 {
                self.session.keep_up()?;
                held.resize(16 * heap.capacity() as u64)?;
            }
            let (value, page) = (values[vertex as usize], vertex as usize >> cuts.page_bits);
            if sort_key(value) != key {
                continue;
            }
            let sides = match &mut pages[page] {
                Some(sides) => sides,
                empty => empty.insert(self.own_rows(disk, partition, page, flow, spare)?),
            };
            for rows in sides {
                for arc in crate::ids::span(&rows.ends, vertex as usize - (page << cuts.page_bits)) {
                    let (target, offer) =
                        (rows.targets[arc], flow.along.apply(value, rows.weights.get(arc).copied().unwrap_or(1.0)));
                    if offer < values[target as usize] && offer <= flow.limit {
                        values[target as usize] = offer;
                        changed[target as usize / 64] |= 1 << (target % 64);
                        heap.push(Reverse((sort_key(offer), target)));
                    }
                    *crossed += 1;
                }
            }
        }
        Ok(())
    }

    /// `page` counts from the partition's first.
    fn own_rows<T>(
        &self,
        disk: &Streaming,
        partition: usize,
        page: usize,
        flow: Flow<T>,
        spare: &Budget,
    ) -> Result<Vec<Rows>, Stop> {
        let (cuts, mut all) = (disk.stored.cuts, Vec::new());
        let sources = cuts.page(cuts.pages_of(partition).start + page);
        for side in disk.stored.sides(flow.view) {
            let Some(cell) = side.cell(partition, self.graph.chunks().start() + sources.start as u32) else { continue };
            let count = side.blocks[cell.blocks.clone()].iter().map(|block| usize::from(block.arcs)).sum();
            let weights = Pages::zeroed(spare, if flow.along.reads_weights() { count } else { 0 })?;
            let (mut rows, mut arc) = (
                Rows { ends: Pages::zeroed(spare, sources.len())?, targets: Pages::zeroed(spare, count)?, weights },
                0,
            );
            for blocks in cell.blocks.clone().collect::<Vec<_>>().chunks(8) {
                for block in disk.cache.load(disk.stored, side, blocks)? {
                    block.rows()?.iter().for_each(|(source, target, weight)| {
                        rows.targets[arc] = target;
                        rows.weights.get_mut(arc).into_iter().for_each(|stored| *stored = weight);
                        arc += 1;
                        rows.ends[usize::from(source)] = arc as u32;
                    });
                }
            }
            (1..sources.len()).for_each(|source| rows.ends[source] = rows.ends[source].max(rows.ends[source - 1]));
            all.push(rows);
        }
        Ok(all)
    }
}
