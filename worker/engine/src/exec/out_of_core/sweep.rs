//! Streams one partition's active mirrors and their edges past its values.
//!
//! The mirrors come a segment at a time. The paper then sorts updates into a buffer for each range of targets; here
//! the loader has already put the arcs so. A thread takes a range at a time, whose values stay in its cache: no atomics, no
//! sorting, and no copy of the arcs.

use super::mirrors::{Mirrors, PageMirrors};
use crate::base::{Along, Bitmap, Budget, Combine, Pages, Propagation, Scalar, Stop, has, words};
use crate::exec::context::Context;
use crate::exec::disk_state::DiskState;
use crate::storage::{BlockArcs, BlockInfo, DiskLayout};

/// The mirrors of one segment, each in its place.
pub(crate) struct SegmentMirrors<T> {
    values: Pages<T>,
    /// The others' values are left over from earlier segments.
    active: Bitmap,
}

impl<T: Scalar> SegmentMirrors<T> {
    pub fn new(sources: usize) -> Result<Self, Stop> {
        Ok(Self {
            values: Pages::zeroed(&Budget::unlimited(), sources)?,
            active: Bitmap::empty(&Budget::unlimited(), sources)?,
        })
    }
}

/// Merges what reaches the partition into `values`, and marks those that `changed`. Returns the arcs crossed.
pub(crate) fn sweep<T: Scalar>(
    cx: &Context,
    disk: &DiskState,
    (mirrors, segment): (&Mirrors, &mut SegmentMirrors<T>),
    partition: usize,
    rule: Propagation<T>,
    values: &mut [T],
    mut changed: Option<&mut [u64]>,
) -> Result<u64, Stop> {
    let (session, cuts, mut crossed) = (cx.session, disk.stored.cuts, 0);
    let segment_of = |entry: &PageMirrors| entry.page >> (cuts.segment_bits - cuts.page_bits);
    let batch_bytes = disk.stored.space.batch_bytes(session.threads());
    for entries in mirrors.tables[partition].chunk_by(|a, b| (a.side, segment_of(a)) == (b.side, segment_of(b))) {
        let (side, first) =
            (&disk.stored.sides(rule.view)[entries[0].side], segment_of(&entries[0]) << cuts.segment_bits);
        fill_segment(cx, disk, entries, first, segment)?;
        let has_active = |block: &&BlockInfo| {
            let sources = (block.first_source - first) as usize..(block.last_source - first) as usize + 1;
            segment.active[words(sources)].iter().any(|&word| word != 0)
        };
        let blocks: Vec<_> =
            side.partitions[partition].blocks_of(cuts, segment_of(&entries[0])).iter().filter(has_active).collect();

        // Each thread takes ranges that lie together on disk, so that its reader can run ahead through them.
        let (mut values, mut changed, mut end) = (&mut *values, changed.as_deref_mut(), 0);
        let shares = shares(&blocks, session.threads()).filter_map(|blocks| {
            let start = std::mem::replace(&mut end, (blocks[blocks.len() - 1].range as usize + 1) << cuts.range_bits);
            let len = values.len().min(end - start);
            let changed = changed.as_mut().and_then(|changed| changed.split_off_mut(..len.div_ceil(64)));
            Some((blocks, start, values.split_off_mut(..len)?, changed))
        });
        let counts = session.try_map(shares, |(blocks, start, values, mut changed)| {
            let mut crossed = 0;
            disk.cache.each_block((disk.stored, &side.file), blocks, batch_bytes, &mut |block| {
                let at = ((block.info.range as usize) << cuts.range_bits) - start;
                let changed = changed.as_deref_mut().map(|changed| &mut changed[at / 64..]);
                crossed += apply(cuts, rule, (segment, first), &block, &mut values[at..], changed);
                session.check_cancelled()
            })?;
            Ok(crossed)
        })?;
        crossed += counts.iter().sum::<u64>();
    }
    Ok(crossed)
}

/// `first` is the segment's first paged number.
fn fill_segment<T: Scalar>(
    cx: &Context,
    disk: &DiskState,
    entries: &[PageMirrors],
    first: u32,
    segment: &mut SegmentMirrors<T>,
) -> Result<(), Stop> {
    let (page_bits, mut entries) = (disk.stored.cuts.page_bits, entries.iter().peekable());
    segment.active.fill(0);
    let pages = segment.values.chunks_mut(1 << page_bits).zip(segment.active.chunks_mut((1 << page_bits) / 64));
    let pages = pages
        .zip(first >> page_bits..)
        .filter_map(|(room, page)| Some((entries.next_if(|entry| entry.page == page)?, room)));
    cx.session.try_map(pages, |(entry, (values, active))| entry.scatter(disk, values, active)).map(drop)
}

/// Cuts `blocks` between ranges into at most `count` parts of about equal length.
fn shares<'b, 'i>(mut blocks: &'b [&'i BlockInfo], count: usize) -> impl Iterator<Item = &'b [&'i BlockInfo]> {
    (1..=count).rev().map_while(move |left| {
        let last = blocks.get(blocks.len().div_ceil(left).checked_sub(1)?)?.range;
        blocks.split_off(..blocks.partition_point(|block| block.range <= last))
    })
}

/// Without `changed`, every source is active and the values are summed.
fn apply<T: Scalar>(
    cuts: DiskLayout,
    rule: Propagation<T>,
    (segment, first): (&SegmentMirrors<T>, u32),
    block: &BlockArcs,
    values: &mut [T],
    mut changed: Option<&mut [u64]>,
) -> u64 {
    let (bits, mut crossed) = (cuts.range_bits, 0);
    let ends = |pair: u32| (pair >> bits, (pair & ((1 << bits) - 1)) as usize);
    for (page, arcs) in block.pages() {
        let start = ((page << cuts.page_bits) - first) as usize;
        let (sources, active, pairs) =
            (&segment.values[start..], &segment.active[start / 64..], &block.pairs[arcs.clone()]);
        let Some(changed) = changed.as_deref_mut() else {
            crossed += pairs.len() as u64;
            let mut add = |pair: u32, along: Along, weight: f64| {
                let (source, target) = ends(pair);
                values[target] = Combine::Sum.apply(values[target], along.apply(sources[source as usize], weight));
            };
            match rule.along {
                Along::Same => pairs.iter().for_each(|&pair| add(pair, Along::Same, 1.0)),
                along => pairs.iter().zip(arcs).for_each(|(&pair, arc)| add(pair, along, block.weight(arc))),
            }
            continue;
        };
        for (&pair, arc) in pairs.iter().zip(arcs) {
            let (source, target) = ends(pair);
            if has(active, source) {
                let (offer, own) = (rule.along.apply(sources[source as usize], block.weight(arc)), values[target]);
                let merged = rule.by.apply(own, offer);
                if merged != own && offer <= rule.limit {
                    values[target] = merged;
                    changed[target / 64] |= 1 << (target % 64);
                }
                crossed += 1;
            }
        }
    }
    crossed
}
