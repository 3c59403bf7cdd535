//! Carries a value for each vertex between the rank that owns it and the one that holds its id, where those differ.
//!
//! A holder numbers its vertices in the order in which their values arrive: owner by owner, and by the owner's local numbers.
//! So both sides go through their arrays in sequence, and only values travel.

use std::convert::identity;

use bytemuck::{Pod, bytes_of, pod_read_unaligned};

use super::chunks::Chunks;
use crate::base::{Ordinal, Pages, Stop, counts_to_starts};
use crate::runtime::{self, Session, take_front};

pub(crate) struct Handover {
    /// The vertices in a piece, and the pieces in a round.
    piece: usize,
    round: usize,
    rounds: usize,
    /// For each piece of the local numbers, the places within it, holder by holder.
    places: Pages<u16>,
    /// For each piece, how many of those each holder has.
    counts: Pages<u32>,
    /// How many of this rank's ids belong to each owner.
    held: Vec<u32>,
}

impl Handover {
    /// Collective. The `ordinals` are those of this rank's local numbers.
    pub fn new(session: &Session, chunks: &Chunks, ordinals: &[Ordinal]) -> Result<Self, Stop> {
        let (budget, workers, piece) =
            (session.budget(), session.workers(), session.tuning().piece_vertices.min(1 << 16));
        let mut places = Pages::unfilled(budget, ordinals.len())?;
        let mut counts = Pages::<u32>::zeroed(budget, ordinals.len().div_ceil(piece) * workers)?;
        let pieces = ordinals.chunks(piece).zip(places.chunks_mut(piece)).zip(counts.chunks_mut(workers));
        session.map(pieces, |((ordinals, places), counts)| {
            let holders: Vec<usize> = ordinals.iter().map(|&ordinal| chunks.owner_of_ordinal(ordinal)).collect();
            holders.iter().for_each(|&holder| counts[holder] += 1);
            let mut next = counts.to_vec();
            counts_to_starts(&mut next, 0);
            for (place, holder) in holders.into_iter().enumerate() {
                places[next[holder] as usize] = place as u16;
                next[holder] += 1;
            }
        })?;
        let totals = (0..workers).map(|holder| vec![counts.iter().skip(holder).step_by(workers).sum::<u32>()]);
        let held = session.exchange_items(totals.collect())?.concat();
        let round = session.all_reduce(session.threads(), usize::max)?.max(4);
        let longest = (0..workers).map(|owner| chunks.ordinals(owner).len()).max().unwrap_or(0);
        Ok(Self { piece, round, rounds: longest.div_ceil(round * piece), places, counts, held })
    }

    /// Collective: from `values` by the owners' local numbers, those by this rank's numbers for its ids.
    pub fn to_holders<T: Pod + Send + Sync>(&self, session: &Session, values: &[T]) -> Result<Pages<T>, Stop> {
        self.to_holders_as(session, values, identity, identity)
    }

    /// The same, where values travel as `pack` makes them, and `unpack` gives them back.
    pub fn to_holders_as<T: Pod + Send + Sync, P: Pod>(
        &self,
        session: &Session,
        values: &[T],
        pack: impl Fn(T) -> P + Sync,
        unpack: impl Fn(P) -> T + Sync,
    ) -> Result<Pages<T>, Stop> {
        let (rank, workers) = (session.rank(), session.workers());
        let bytes = |counts: &[u32], to: usize| if to == rank { 0 } else { counts[to] as usize * size_of::<P>() };
        let mut moved = Pages::<T>::unfilled(session.budget(), self.places.len())?;
        let mut rest = &mut *moved;
        let mut unfilled: Vec<&mut [T]> = self.held.iter().map(|&count| front(&mut rest, count as usize)).collect();
        let mut pieces = values.chunks(self.piece).zip(self.places.chunks(self.piece)).zip(self.counts.chunks(workers));
        for _ in 0..self.rounds {
            let pieces: Vec<_> = pieces.by_ref().take(self.round).collect();
            let mut payloads: Vec<_> =
                (0..workers).map(|to| blank(pieces.iter().map(|(_, counts)| bytes(counts, to)).sum())).collect();
            let mut room: Vec<&mut [u8]> = payloads.iter_mut().map(|payload| &mut **payload).collect();
            let work = pieces.iter().map(|&(piece, counts)| {
                let parts: Vec<_> = (0..workers).map(|to| front(&mut room[to], bytes(counts, to))).collect();
                (piece, counts, front(&mut unfilled[rank], counts[rank] as usize), parts)
            });
            session.map(work.collect::<Vec<_>>(), |((values, mut places), counts, kept, parts)| {
                for (to, part) in parts.into_iter().enumerate() {
                    let theirs = take_front(&mut places, counts[to]).iter().map(|&place| values[usize::from(place)]);
                    if to == rank {
                        kept.iter_mut().zip(theirs).for_each(|(cell, value)| *cell = value);
                    } else {
                        let cells = part.chunks_exact_mut(size_of::<P>());
                        cells.zip(theirs).for_each(|(cell, value)| cell.copy_from_slice(bytes_of(&pack(value))));
                    }
                }
            })?;
            let arrived = session.exchange(payloads)?;
            let copies = unfilled.iter_mut().zip(&arrived);
            let copies = copies.map(|(cells, payload)| (front(cells, payload.len() / size_of::<P>()), payload));
            session.map(copies, |(cells, payload)| {
                let packed = payload.chunks_exact(size_of::<P>()).map(pod_read_unaligned);
                cells.iter_mut().zip(packed).for_each(|(cell, packed)| *cell = unpack(packed));
            })?;
        }
        Ok(moved)
    }

    /// Collective: the way back.
    pub fn to_owners<T: Pod>(&self, session: &Session, mut values: &[T]) -> Result<Pages<T>, Stop> {
        let _in_transit = session.reserve(2 * size_of_val(values) as u64)?;
        let mut moved = Pages::<T>::unfilled(session.budget(), self.places.len())?;
        let payloads = self.held.iter().map(|&count| runtime::bytes_of(take_front(&mut values, count)));
        let arrived = session.exchange(payloads.collect())?;
        let mut arrived: Vec<_> = arrived.iter().map(|payload| payload.chunks_exact(size_of::<T>())).collect();
        let pieces = moved.chunks_mut(self.piece).zip(self.places.chunks(self.piece));
        for ((cells, mut places), counts) in pieces.zip(self.counts.chunks(session.workers())) {
            for (arrived, &count) in arrived.iter_mut().zip(counts) {
                for (&place, bytes) in take_front(&mut places, count).iter().zip(arrived) {
                    cells[usize::from(place)] = pod_read_unaligned(bytes);
                }
            }
        }
        Ok(moved)
    }

    pub fn bytes(&self) -> u64 {
        self.places.bytes() + self.counts.bytes()
    }
}

/// A payload of zeros, with room for the link's own byte.
fn blank(len: usize) -> Vec<u8> {
    let mut payload = vec![0; len + 1];
    payload.pop();
    payload
}

fn front<'a, T>(cells: &mut &'a mut [T], len: usize) -> &'a mut [T] {
    let taken;
    (taken, *cells) = std::mem::take(cells).split_at_mut(len);
    taken
}
