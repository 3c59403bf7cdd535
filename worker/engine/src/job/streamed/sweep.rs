//! Streams one partition's active mirrors and their edges past its values.
//!
//! The mirrors come a stretch at a time. The paper then sorts updates into a buffer for each range of targets; here
//! the loader has already put the arcs so. A thread takes a range, whose values stay in its cache: no atomics, no
//! sorting, and no copy of the arcs.

use super::mirrors::{Entry, Mirrors};
use super::{Flow, Streaming};
use crate::Stop;
use crate::disk::{BlockArcs, BlockInfo, Cuts, words};
use crate::fleet::payload::unzip_payload;
use crate::job::{Along, Combine, Job, Scalar};
use crate::memory::{Bitmap, Budget, Pages, has};

/// The mirrors of one stretch, each in its place.
pub(super) struct Stretch<T> {
    values: Pages<T>,
    /// The others' values are left over from earlier stretches.
    active: Bitmap,
}

impl<T: Scalar> Stretch<T> {
    pub fn new(sources: usize) -> Result<Self, Stop> {
        Ok(Self {
            values: Pages::zeroed(&Budget::unlimited(), sources)?,
            active: Bitmap::empty(&Budget::unlimited(), sources)?,
        })
    }
}

impl Job<'_> {
    /// Merges what reaches the partition into `values`, and marks those that `changed`. Returns the arcs crossed.
    pub(super) fn sweep<T: Scalar>(
        &self,
        disk: &Streaming,
        (mirrors, stretch): (&Mirrors, &mut Stretch<T>),
        partition: usize,
        flow: Flow<T>,
        values: &mut [T],
        mut changed: Option<&mut [u64]>,
    ) -> Result<u64, Stop> {
        let (session, cuts, mut crossed) = (self.session, disk.stored.cuts, 0);
        let stretch_of = |entry: &Entry| entry.page >> (cuts.stretch_bits - cuts.page_bits);
        let batch_bytes = disk.stored.vault.batch_bytes(session.threads());
        for entries in mirrors.tables[partition].chunk_by(|a, b| (a.side, stretch_of(a)) == (b.side, stretch_of(b))) {
            let (side, first) =
                (&disk.stored.sides(flow.view)[entries[0].side], stretch_of(&entries[0]) << cuts.stretch_bits);
            self.fill_stretch(disk, entries, first, stretch)?;
            let has_active = |block: &&BlockInfo| {
                let sources = (block.first_source - first) as usize..(block.last_source - first) as usize + 1;
                stretch.active[words(sources)].iter().any(|&word| word != 0)
            };
            let blocks: Vec<_> =
                side.partitions[partition].blocks_of(cuts, stretch_of(&entries[0])).iter().filter(has_active).collect();

            let mut marks =
                changed.as_deref_mut().into_iter().flat_map(|changed| changed.chunks_mut((1 << cuts.range_bits) / 64));
            let mut by_range = blocks.chunk_by(|a, b| a.range == b.range).peekable();
            let ranges = values.chunks_mut(1 << cuts.range_bits).zip(0..).filter_map(|(values, range)| {
                let changed = marks.next();
                Some((by_range.next_if(|blocks| blocks[0].range == range)?, values, changed))
            });
            let counts = session.try_map(ranges, |(blocks, values, mut changed)| {
                let mut crossed = 0;
                disk.cache.each_block((disk.stored, &side.shelf), blocks, batch_bytes, &mut |block| {
                    crossed += apply(cuts, flow, (stretch, first), &block, values, changed.as_deref_mut());
                    session.check_cancelled()
                })?;
                Ok(crossed)
            })?;
            crossed += counts.iter().sum::<u64>();
        }
        Ok(crossed)
    }

    /// `first` is the stretch's first paged number.
    fn fill_stretch<T: Scalar>(
        &self,
        disk: &Streaming,
        entries: &[Entry],
        first: u32,
        stretch: &mut Stretch<T>,
    ) -> Result<(), Stop> {
        let (page_bits, mut entries) = (disk.stored.cuts.page_bits, entries.iter().peekable());
        stretch.active.fill(0);
        let pages = stretch.values.chunks_mut(1 << page_bits).zip(stretch.active.chunks_mut((1 << page_bits) / 64));
        let pages = pages
            .zip(first >> page_bits..)
            .filter_map(|(room, page)| Some((entries.next_if(|entry| entry.page == page)?, room)));
        self.session.try_map(pages, |(entry, (values, active))| {
            let mirrors = disk.mirror_shelf.get(&entry.mirrors)?;
            let (news, places) = unzip_payload::<T, u16>(&mirrors);
            for (&place, &value) in places.iter().zip(news.iter()) {
                values[usize::from(place)] = value;
                active[usize::from(place) / 64] |= 1 << (place % 64);
            }
            Ok(())
        })?;
        Ok(())
    }
}

/// Without `changed`, every source is active and the values are summed.
fn apply<T: Scalar>(
    cuts: Cuts,
    flow: Flow<T>,
    (stretch, first): (&Stretch<T>, u32),
    block: &BlockArcs,
    values: &mut [T],
    mut changed: Option<&mut [u64]>,
) -> u64 {
    let (bits, mut crossed) = (cuts.range_bits, 0);
    let ends = |pair: u32| (pair >> bits, (pair & ((1 << bits) - 1)) as usize);
    for (page, arcs) in block.pages() {
        let start = ((page << cuts.page_bits) - first) as usize;
        let (sources, active, pairs) =
            (&stretch.values[start..], &stretch.active[start / 64..], &block.pairs[arcs.clone()]);
        let Some(changed) = changed.as_deref_mut() else {
            crossed += pairs.len() as u64;
            let mut add = |pair: u32, along: Along, weight: f64| {
                let (source, target) = ends(pair);
                values[target] = Combine::Sum.apply(values[target], along.apply(sources[source as usize], weight));
            };
            match flow.along {
                Along::Same => pairs.iter().for_each(|&pair| add(pair, Along::Same, 1.0)),
                along => pairs.iter().zip(arcs).for_each(|(&pair, arc)| add(pair, along, block.weight(arc))),
            }
            continue;
        };
        for (&pair, arc) in pairs.iter().zip(arcs) {
            let (source, target) = ends(pair);
            if has(active, source) {
                let (offer, own) = (flow.along.apply(sources[source as usize], block.weight(arc)), values[target]);
                let merged = flow.by.apply(own, offer);
                if merged != own && offer <= flow.limit {
                    values[target] = merged;
                    changed[target / 64] |= 1 << (target % 64);
                }
                crossed += 1;
            }
        }
    }
    crossed
}
