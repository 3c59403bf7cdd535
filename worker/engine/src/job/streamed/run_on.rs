//! Settles minima within one partition before a search leaves it, so that a deep graph is not read once a level.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Flow, Streaming};
use crate::counting::counts_to_starts;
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
        let mut pages: Vec<Option<Rows>> = cuts.pages_of(partition).map(|_| None).collect();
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
            let rows = match &mut pages[page] {
                Some(rows) => rows,
                empty => empty.insert(self.own_rows(disk, partition, page, flow, spare)?),
            };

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
    ) -> Result<Rows, Stop> {
        let (stored, cuts, mut arcs) = (disk.stored, disk.stored.cuts, Vec::new());
        let locals = cuts.page(cuts.pages_of(partition).start + page);
        let first = cuts.paged_start(self.graph.chunks(), self.rank()) + locals.start as u32;
        let (sources, mut held) = (first..first + locals.len() as u32, spare.reserve(0)?);
        for side in stored.sides(flow.view) {
            let blocks = side.partitions[partition].blocks_of(cuts, first >> cuts.stretch_bits);
            let blocks: Vec<_> = blocks.iter().filter(|block| block.overlaps(&sources)).collect();
            disk.cache.each_block((stored, &side.shelf), &blocks, stored.vault.batch_bytes(4), &mut |block| {
                block.iter(cuts).filter(|arc| sources.contains(&arc.0)).for_each(|arc| arcs.push(arc));
                held.resize(size_of_val(&arcs[..]) as u64)
            })?;
        }
        let weights = Pages::zeroed(spare, if flow.along.reads_weights() { arcs.len() } else { 0 })?;
        let mut rows =
            Rows { ends: Pages::zeroed(spare, sources.len())?, targets: Pages::zeroed(spare, arcs.len())?, weights };
        arcs.iter().for_each(|arc| rows.ends[(arc.0 - first) as usize] += 1);
        counts_to_starts(&mut rows.ends, 0);
        for (source, target, weight) in arcs {
            let end = &mut rows.ends[(source - first) as usize];
            rows.targets[*end as usize] = target;
            rows.weights.get_mut(*end as usize).into_iter().for_each(|stored| *stored = weight);
            *end += 1;
        }
        Ok(rows)
    }
}
