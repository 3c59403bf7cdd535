//! Copies the values of the active vertices, of all ranks, into a table for each partition that they have an arc to.

use std::time::Instant;

use crate::base::{Scalar, Stop, View, ones, words};
use crate::exec::context::Context;
use crate::exec::disk_state::DiskState;
use crate::exec::frontier::{Frontier, with_bits};
use crate::runtime::{items_of, unzip_payload};
use crate::storage::{Buffer, Column, Item};

pub(crate) struct Mirrors {
    /// By partition, in the order in which they are on disk.
    pub tables: Vec<Vec<PageMirrors>>,
    seconds: f64,
}

/// The active mirrors of one page in one partition.
pub(crate) struct PageMirrors {
    /// Among the sides of the step's view.
    pub side: usize,
    /// Among those of all ranks.
    pub page: u32,
    /// Their values, and then their places in the page: as a bitmap or as `u16`, whichever is shorter.
    mirrors: Item,
    count: usize,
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

/// Collective. A partition that is `settled` gets no mirrors of its own vertices.
pub(crate) fn update_mirrors<T: Scalar>(
    cx: &Context,
    disk: &DiskState,
    view: View,
    from: &Frontier,
    column: &Column<T>,
    settled: &[bool],
) -> Result<Mirrors, Stop> {
    let (session, cuts, began) = (cx.session, disk.stored.cuts, Instant::now());
    let (sides, page_words) = (disk.stored.sides(view), (1 << cuts.page_bits) / 64);
    let first_page = cuts.paged_start(cx.graph.chunks(), session.rank()) >> cuts.page_bits;
    let mirrors_of = |page: u32| {
        let own = Some(page.wrapping_sub(first_page) as usize).filter(|&own| own < cuts.pages());
        let home = own.map(|own| cuts.page(own).start >> cuts.partition_bits);
        let partitions = (0..cuts.partitions()).filter(move |&at| Some(at) != home || settled.get(at) != Some(&true));
        let places = partitions.flat_map(|at| (0..sides.len()).map(move |side| (at, side)));
        places.filter_map(move |(at, side)| Some((at, side, sides[side].partitions[at].mirrors_of(page)?)))
    };
    let distribute = |payload: &[u8]| {
        let (header, values) = payload.split_at(8 + 8 * page_words);
        let (header, values, mut entries) = (items_of::<u64>(header), items_of::<T>(values), Vec::new());
        let (page, news) = (header[0] as u32, Page { active: &header[1..], values: &values });
        for (partition, side, mirrored) in mirrors_of(page) {
            let mirrors = news.mirrors(disk, disk.stored.bitmaps.get(mirrored)?.items())?;
            entries.extend(mirrors.map(|(mirrors, count)| (partition, PageMirrors { side, page, mirrors, count })));
        }
        Ok(entries)
    };

    disk.mirror_file.reuse();
    let mut tables: Vec<Vec<PageMirrors>> = (0..cuts.partitions()).map(|_| Vec::new()).collect();
    with_bits(cx, from, |members| {
        let bits = |page: usize| members.map(|bits| &bits[words(cuts.page(page))]);
        let pack = |page: usize| {
            column.read_piece(page, |_, values| payload(first_page + page as u32, page_words, bits(page), values))
        };
        let active = (0..cuts.pages()).filter(|&page| bits(page).is_none_or(|bits| bits.iter().any(|&word| word != 0)));
        let mut file = |made: Vec<Vec<(usize, PageMirrors)>>| {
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
                session
                    .try_map(payloads.iter().filter(|payload| !payload.is_empty()), |payload| distribute(payload))?,
            );
        }
        Ok(())
    })?;
    tables.iter_mut().for_each(|table| table.sort_by_key(|entry| (entry.side, entry.page)));
    Ok(Mirrors { tables, seconds: began.elapsed().as_secs_f64() })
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
    /// Those of the page's active vertices that are `mirrored`, and their number, if there are any.
    fn mirrors(&self, disk: &DiskState, mirrored: &[u64]) -> Result<Option<(Item, usize)>, Stop> {
        let chosen: Vec<u64> = self.active.iter().zip(mirrored).map(|(active, mirrored)| active & mirrored).collect();
        let count = chosen.iter().map(|word| word.count_ones() as usize).sum::<usize>();
        if count == 0 {
            return Ok(None);
        }
        let (mut values, mut before) = (Vec::with_capacity(count), 0);
        for (&active, &chosen) in self.active.iter().zip(&chosen) {
            let own = &self.values[before..][..active.count_ones() as usize];
            match active {
                _ if active == chosen => values.extend_from_slice(own),
                u64::MAX => values.extend(ones(0, chosen).map(|at| own[at as usize])),
                _ => values.extend(ones(0, chosen).map(|at| own[(active & ((1 << at) - 1)).count_ones() as usize])),
            }
            before += own.len();
        }
        let buffer = if 2 * count > size_of_val(&chosen[..]) {
            Buffer::joined(&[bytemuck::cast_slice(&values), bytemuck::cast_slice(&chosen)])
        } else {
            let places = chosen.iter().enumerate().flat_map(|(at, &word)| ones(at, word));
            let places: Vec<u16> = places.map(|place| place as u16).collect();
            Buffer::joined(&[bytemuck::cast_slice(&values), bytemuck::cast_slice(&places)])
        };
        let held = disk.stored.space.keep(buffer.len() + 4096, 0);
        Ok(Some((disk.mirror_file.put(buffer, held)?, count)))
    }
}

impl PageMirrors {
    /// Puts the mirrors in their places among a page's `values`, and marks them in `active`, which must be empty.
    pub fn scatter<T: Scalar>(&self, disk: &DiskState, values: &mut [T], active: &mut [u64]) -> Result<(), Stop> {
        let bytes = disk.mirror_file.get(&self.mirrors)?;
        if bytes.len() == self.count * (size_of::<T>() + 2) {
            let (news, places) = unzip_payload::<T, u16>(&bytes);
            for (&place, &value) in places.iter().zip(news.iter()) {
                values[usize::from(place)] = value;
                active[usize::from(place) / 64] |= 1 << (place % 64);
            }
            return Ok(());
        }
        let (news, bitmap) = bytes.split_at(self.count * size_of::<T>());
        let (mut news, bitmap) = (bytemuck::cast_slice::<_, T>(news), items_of::<u64>(bitmap));
        for ((values, active), &word) in values.chunks_mut(64).zip(active).zip(bitmap.iter()) {
            let own;
            ((own, news), *active) = (news.split_at(word.count_ones() as usize), word);
            match word {
                u64::MAX => values.copy_from_slice(own),
                _ => ones(0, word).zip(own).for_each(|(at, &value)| values[at as usize] = value),
            }
        }
        Ok(())
    }
}
