//! An array of which each rank holds one range, so that none needs memory for the whole.

use std::ops::Range;

use bytemuck::Pod;

use super::chunks::Chunks;
use crate::base::{Pages, Stop};
use crate::runtime::{Session, bytes_of, items_of};

/// Which rank holds which entries.
#[derive(Clone)]
pub(crate) struct Homes {
    rank: usize,
    /// The first index of each rank, and then the length.
    bounds: Vec<u32>,
}

impl Homes {
    pub fn equal(session: &Session, len: usize) -> Self {
        let bounds = (0..=session.workers()).map(|rank| (len * rank / session.workers()) as u32);
        Self { rank: session.rank(), bounds: bounds.collect() }
    }

    /// Collective: each rank holds as many as it says.
    pub fn of_lengths(session: &Session, own: usize) -> Result<Self, Stop> {
        let mut bounds = vec![0];
        for (rank, len) in session.gather_values(own as u32)?.into_iter().enumerate() {
            bounds.push(bounds[rank] + len);
        }
        Ok(Self { rank: session.rank(), bounds })
    }

    pub fn of_ordinals(chunks: &Chunks) -> Self {
        let starts = (0..chunks.workers()).map(|owner| chunks.ordinals(owner).start);
        Self { rank: chunks.rank(), bounds: starts.chain([chunks.vertex_count()]).collect() }
    }

    /// A rank's range includes the unused numbers after its vertices.
    pub fn of_globals(chunks: &Chunks) -> Self {
        Self { rank: chunks.rank(), bounds: (0..=chunks.workers()).map(|owner| chunks.start_of(owner).0).collect() }
    }

    pub fn len(&self) -> usize {
        self.bounds[self.bounds.len() - 1] as usize
    }

    pub fn of(&self, rank: usize) -> Range<u32> {
        self.bounds[rank]..self.bounds[rank + 1]
    }

    pub fn own(&self) -> Range<u32> {
        self.of(self.rank)
    }

    /// Collective: a copy of the `wanted` entries.
    pub fn copy<T: Pod>(&self, session: &Session, own: &[T], wanted: Range<u32>) -> Result<Pages<T>, Stop> {
        let mut copy = Pages::unfilled(session.budget(), wanted.len())?;
        let overlap = |home: usize| {
            let held = self.of(home);
            [wanted.start, wanted.end].map(|bound| (bound.clamp(held.start, held.end) - held.start) as usize)
        };
        session.ask_each(
            &mut |home| bytes_of(&overlap(home)),
            &mut |_, asked| {
                let asked = items_of::<usize>(asked);
                bytes_of(&own[asked[0]..asked[1]])
            },
            &mut |home, reply| {
                let (items, first) = (items_of::<T>(reply), self.of(home).start.clamp(wanted.start, wanted.end));
                copy[(first - wanted.start) as usize..][..items.len()].copy_from_slice(&items);
            },
        )?;
        Ok(copy)
    }

    /// Collective: this rank's entries if the array had the `other` homes.
    pub fn moved<T: Pod>(&self, session: &Session, own: Pages<T>, other: &Self) -> Result<Pages<T>, Stop> {
        if self.bounds == other.bounds { Ok(own) } else { self.copy(session, &own, other.own()) }
    }
}
