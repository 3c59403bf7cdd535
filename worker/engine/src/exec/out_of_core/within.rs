//! Settles minima within one partition before a search leaves it, so that a deep graph is not read once a level.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::base::{Budget, Pages, Propagation, Scalar, Stop, StopKind, counts_to_starts, ones, span};
use crate::exec::context::Context;
use crate::exec::disk_state::DiskState;

/// The arcs from one page into its own partition.
struct PageCsr {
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

/// Goes on from the vertices that have `changed`, least value first. Returns false if the edges that it meets
/// outgrow `spare`; what it has changed by then is left to the next step.
pub(crate) fn settle_within<T: Scalar>(
    cx: &Context,
    disk: &DiskState,
    partition: usize,
    rule: Propagation<T>,
    state: (&mut [T], &mut [u64]),
    spare: &Budget,
    crossed: &mut u64,
) -> Result<bool, Stop> {
    match settle_partition(cx, disk, partition, rule, state, spare, crossed) {
        Err(stop) if stop.kind == StopKind::OutOfMemory => Ok(false),
        outcome => outcome.map(|()| true),
    }
}

fn settle_partition<T: Scalar>(
    cx: &Context,
    disk: &DiskState,
    partition: usize,
    rule: Propagation<T>,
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
    let mut pages: Vec<Option<PageCsr>> = cuts.pages_of(partition).map(|_| None).collect();
    let (mut heap, mut held) = (BinaryHeap::new(), spare.reserve(0)?);
    for visits in 1u32.. {
        let seed = seeds.next_if(|seed| heap.peek().is_none_or(|Reverse(least)| seed < least));
        let Some((key, vertex)) = seed.or_else(|| heap.pop().map(|Reverse(least)| least)) else { break };
        if visits % 4096 == 0 {
            cx.session.keep_up()?;
            held.resize(16 * heap.capacity() as u64)?;
        }
        let (value, page) = (values[vertex as usize], vertex as usize >> cuts.page_bits);
        if sort_key(value) != key {
            continue;
        }
        let rows = match &mut pages[page] {
            Some(rows) => rows,
            empty => empty.insert(own_rows(cx, disk, partition, page, rule, spare)?),
        };

        for arc in span(&rows.ends, vertex as usize - (page << cuts.page_bits)) {
            let (target, offer) =
                (rows.targets[arc], rule.along.apply(value, rows.weights.get(arc).copied().unwrap_or(1.0)));
            if offer < values[target as usize] && offer <= rule.limit {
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
    cx: &Context,
    disk: &DiskState,
    partition: usize,
    page: usize,
    rule: Propagation<T>,
    spare: &Budget,
) -> Result<PageCsr, Stop> {
    let (stored, cuts, mut arcs) = (disk.stored, disk.stored.cuts, Vec::new());
    let locals = cuts.page(cuts.pages_of(partition).start + page);
    let first = cuts.paged_start(cx.graph.chunks(), cx.session.rank()) + locals.start as u32;
    let (sources, mut held) = (first..first + locals.len() as u32, spare.reserve(0)?);
    for side in stored.sides(rule.view) {
        let blocks = side.partitions[partition].blocks_of(cuts, first >> cuts.segment_bits);
        let blocks: Vec<_> = blocks.iter().filter(|block| block.overlaps(&sources)).collect();
        disk.cache.each_block((stored, &side.file), &blocks, stored.space.batch_bytes(4), &mut |block| {
            block.iter(cuts).filter(|arc| sources.contains(&arc.0)).for_each(|arc| arcs.push(arc));
            held.resize(size_of_val(&arcs[..]) as u64)
        })?;
    }
    let weights = Pages::zeroed(spare, if rule.along.reads_weights() { arcs.len() } else { 0 })?;
    let mut rows =
        PageCsr { ends: Pages::zeroed(spare, sources.len())?, targets: Pages::zeroed(spare, arcs.len())?, weights };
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
