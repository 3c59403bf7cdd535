//! Copies the values of the active vertices, of all ranks, into a table for each partition that they have an arc to.

use std::time::Instant;

use super::Streaming;
use crate::Stop;
use crate::disk::{Buffer, Item, StoredSide, words};
use crate::fleet::payload::items_of;
use crate::graph::View;
use crate::job::{Column, Frontier, Job, Scalar};
use crate::memory::ones;

pub(super) struct Mirrors {
    /// By partition, in the order in which they are on disk.
    pub tables: Vec<Vec<Entry>>,
    seconds: f64,
}

/// The active mirrors of one cell.
pub(super) struct Entry {
    /// Among the sides of the step's view.
    pub side: usize,
    /// Their values, and then their places in the page as `u16`.
    pub mirrors: Item,
    /// The blocks that may hold their rows.
    pub blocks: Vec<usize>,
}

/// One page of active vertices.
struct Page<'a, T> {
    first_source: u32,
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
        let (session, cuts, start, began) =
            (self.session, disk.stored.cuts, self.graph.chunks().start(), Instant::now());
        let (sides, page_words) = (disk.stored.sides(view), (1 << cuts.page_bits) / 64);
        let cells_for = |first_source: u32| {
            let home = (first_source.wrapping_sub(start) as usize) < cuts.len;
            let home = home.then(|| (first_source - start) as usize >> cuts.partition_bits);
            let partitions =
                (0..cuts.partitions()).filter(move |&at| Some(at) != home || settled.get(at) != Some(&true));
            partitions
                .flat_map(|at| (0..sides.len()).map(move |side| (at, side)))
                .filter(move |&(at, side)| sides[side].cell(at, first_source).is_some())
        };
        let distribute = |payload: &[u8]| {
            let (header, values) = payload.split_at(8 + 8 * page_words);
            let (header, values) = (items_of::<u64>(header), items_of::<T>(values));
            let page = Page { first_source: header[0] as u32, active: &header[1..], values: &values };
            let entries = cells_for(page.first_source).map(|(partition, side)| {
                Ok(page.entry(disk, (side, &sides[side]), partition)?.map(|entry| (partition, entry)))
            });
            entries.filter_map(Result::transpose).collect::<Result<Vec<_>, Stop>>()
        };

        disk.mirror_shelf.reuse();
        let mut tables: Vec<Vec<Entry>> = (0..cuts.partitions()).map(|_| Vec::new()).collect();
        self.with_bits(from, |members| {
            let first_source = |page: usize| start + cuts.page(page).start as u32;
            let bits = |page: usize| members.map(|bits| &bits[words(cuts.page(page))]);
            let pack = |page: usize| {
                column.read_piece(page, |_, values| payload(first_source(page), page_words, bits(page), values))
            };
            let active =
                (0..cuts.pages()).filter(|&page| bits(page).is_none_or(|bits| bits.iter().any(|&word| word != 0)));
            let mut file = |made: Vec<Vec<(usize, Entry)>>| {
                made.into_iter().flatten().for_each(|(partition, entry)| tables[partition].push(entry))
            };
            if session.workers() == 1 {
                let needed = active.filter(|&page| cells_for(first_source(page)).next().is_some());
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
        tables.iter_mut().for_each(|table| table.sort_by_key(|entry| (entry.side, entry.blocks[0])));
        Ok(Mirrors { tables, seconds: began.elapsed().as_secs_f64() })
    }
}

/// A page's first global number, its bitmap of active vertices, and their values.
fn payload<T: Scalar>(first_source: u32, page_words: usize, members: Option<&[u64]>, values: &[T]) -> Vec<u8> {
    let mut header = vec![0u64; 1 + page_words];
    header[0] = first_source.into();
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
    fn entry(
        &self,
        disk: &Streaming,
        (side, arcs): (usize, &StoredSide),
        partition: usize,
    ) -> Result<Option<Entry>, Stop> {
        let Some(cell) = arcs.cell(partition, self.first_source) else { return Ok(None) };
        let mirrored = disk.stored.bitmaps.get(&cell.mirrored)?;
        let words = || self.active.iter().copied().zip(mirrored.items::<u64>().iter().copied());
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
        let has_row = |block: &usize| {
            let block = &arcs.blocks[*block];
            places
                .get(places.partition_point(|&place| place < block.first_source))
                .is_some_and(|&place| place <= block.last_source)
        };
        let (blocks, held) =
            (cell.blocks.clone().filter(has_row).collect(), disk.stored.vault.keep(buffer.len() + 4096, 0));
        Ok(Some(Entry { side, mirrors: disk.mirror_shelf.put(buffer, held)?, blocks }))
    }
}
