//! Copies the values of the active vertices, of all ranks, into a table for each partition that they have an arc to.

use std::time::Instant;

use super::Streaming;
use crate::Stop;
use crate::disk::{Buffer, Item, words};
use crate::fleet::payload::items_of;
use crate::graph::View;
use crate::job::{Column, Frontier, Job, Scalar};
use crate::memory::ones;

pub(super) struct Mirrors {
    /// By partition, in the order in which they are on disk.
    pub tables: Vec<Vec<Entry>>,
    seconds: f64,
}

/// The active mirrors of one page in one partition.
pub(super) struct Entry {
    /// Among the sides of the step's view.
    pub side: usize,
    /// Among those of all ranks.
    pub page: u32,
    /// Their values, and then their places in the page as `u16`.
    pub mirrors: Item,
}

/// One page of active vertices.
struct Page<'a, T> {
    active: &'a [u64],
    /// One for each active vertex.
    values: &'a [T],
}

impl Mirrors {
    pub fn has_any(&self, partition: usize) -> bool {
        !self.tables[partition].is_empty()
    }

    /// Frees the tables, and tells how long they took to make.
    pub fn into_seconds(self) -> f64 {
        self.seconds
    }
}

impl Job<'_> {
    /// Collective. A partition that is `settled` gets no mirrors of its own vertices.
    pub(super) fn update_mirrors<T: Scalar>(
        &self,
        disk: &Streaming,
        view: View,
        from: &Frontier,
        column: &Column<T>,
        settled: &[bool],
    ) -> Result<Mirrors, Stop> {
        let (session, cuts, began) = (self.session, disk.stored.cuts, Instant::now());
        let (sides, page_words) = (disk.stored.sides(view), (1 << cuts.page_bits) / 64);
        let first_page = cuts.paged_start(self.graph.chunks(), session.rank()) >> cuts.page_bits;
        let mirrors_of = |page: u32| {
            let own = Some(page.wrapping_sub(first_page) as usize).filter(|&own| own < cuts.pages());
            let home = own.map(|own| cuts.page(own).start >> cuts.partition_bits);
            let partitions =
                (0..cuts.partitions()).filter(move |&at| Some(at) != home || settled.get(at) != Some(&true));
            let places = partitions.flat_map(|at| (0..sides.len()).map(move |side| (at, side)));
            places.filter_map(move |(at, side)| Some((at, side, sides[side].partitions[at].mirrors_of(page)?)))
        };
        let distribute = |payload: &[u8]| {
            let (header, values) = payload.split_at(8 + 8 * page_words);
            let (header, values, mut entries) = (items_of::<u64>(header), items_of::<T>(values), Vec::new());
            let (page, news) = (header[0] as u32, Page { active: &header[1..], values: &values });
            for (partition, side, mirrored) in mirrors_of(page) {
                let mirrors = news.mirrors(disk, disk.stored.bitmaps.get(mirrored)?.items())?;
                entries.extend(mirrors.map(|mirrors| (partition, Entry { side, page, mirrors })));
            }
            Ok(entries)
        };

        disk.mirror_shelf.reuse();
        let mut tables: Vec<Vec<Entry>> = (0..cuts.partitions()).map(|_| Vec::new()).collect();
        self.with_bits(from, |members| {
            let bits = |page: usize| members.map(|bits| &bits[words(cuts.page(page))]);
            let pack = |page: usize| {
                column.read_piece(page, |_, values| payload(first_page + page as u32, page_words, bits(page), values))
            };
            let active =
                (0..cuts.pages()).filter(|&page| bits(page).is_none_or(|bits| bits.iter().any(|&word| word != 0)));
            let mut file = |made: Vec<Vec<(usize, Entry)>>| {
                made.into_iter().flatten().for_each(|(partition, entry)| tables[partition].push(entry))
            };
            if session.workers() == 1 {
                let needed = active.filter(|&page| mirrors_of(first_page + page as u32).next().is_some());
                return session.try_map(needed, |page| distribute(&pack(page)?)).map(file);
            }
            let mut active = active.peekable();
            while session.link.all_gather(vec![active.peek().is_some().into()])?.concat().contains(&1) {
                let own = active.next().map(pack).transpose()?.unwrap_or_default();
                let payloads = session.link.all_gather(own)?;
                file(
                    session.try_map(payloads.iter().filter(|payload| !payload.is_empty()), |payload| {
                        distribute(payload)
                    })?,
                );
            }
            Ok(())
        })?;
        tables.iter_mut().for_each(|table| table.sort_by_key(|entry| (entry.side, entry.page)));
        Ok(Mirrors { tables, seconds: began.elapsed().as_secs_f64() })
    }
}

/// A page's number, its bitmap of active vertices, and their values.
fn payload<T: Scalar>(page: u32, page_words: usize, members: Option<&[u64]>, values: &[T]) -> Vec<u8> {
    let mut header = vec![0u64; 1 + page_words];
    header[0] = page.into();
    let Some(members) = members else {
        header[1..].iter_mut().zip(values.chunks(64)).for_each(|(word, values)| *word = !0 >> (64 - values.len()));
        return [bytemuck::cast_slice::<_, u8>(&header), bytemuck::cast_slice(values)].concat();
    };
    header[1..][..members.len()].copy_from_slice(members);
    let active: Vec<T> =
        members.iter().enumerate().flat_map(|(at, &word)| ones(at, word)).map(|at| values[at as usize]).collect();
    [bytemuck::cast_slice::<_, u8>(&header), bytemuck::cast_slice(&active)].concat()
}

impl<T: Scalar> Page<'_, T> {
    /// Those of the page's active vertices that are `mirrored`, if there are any.
    fn mirrors(&self, disk: &Streaming, mirrored: &[u64]) -> Result<Option<Item>, Stop> {
        let words = || self.active.iter().copied().zip(mirrored.iter().copied());
        let count = words().map(|(active, mirrored)| (active & mirrored).count_ones() as usize).sum::<usize>();
        if count == 0 {
            return Ok(None);
        }
        let mut buffer = Buffer::zeroed(count * (size_of::<T>() + 2));
        let (values, places) = buffer.split_at_mut(count * size_of::<T>());
        let (values, places) = (bytemuck::cast_slice_mut::<_, T>(values), bytemuck::cast_slice_mut::<_, u16>(places));
        let (mut before, mut slots) = (0, values.iter_mut().zip(places.iter_mut()));
        for (word, (active, mirrored)) in words().enumerate() {
            for (at, (value, place)) in ones(word, active & mirrored).zip(slots.by_ref()) {
                let rank = if active == !0 { at % 64 } else { (active & ((1 << (at % 64)) - 1)).count_ones() };
                (*value, *place) = (self.values[before + rank as usize], at as u16);
            }
            before += active.count_ones() as usize;
        }
        let held = disk.stored.vault.keep(buffer.len() + 4096, 0);
        disk.mirror_shelf.put(buffer, held).map(Some)
    }
}
