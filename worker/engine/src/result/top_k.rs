//! Picks the best rows in one pass.

use bytemuck::Pod;
use bytemuck::Zeroable;

use crate::base::Stop;
use crate::runtime::Session;

pub(crate) const TOP: usize = 10;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Candidate {
    pub merit: f64,
    pub ordinal: u32,
    pub slot: u32,
}

/// Keeps the entries of greatest merit, with ties in id order.
pub(crate) struct TopK {
    count: usize,
    entries: Vec<Candidate>,
    /// An entry must beat this one to be worth keeping.
    bar: Candidate,
}

impl TopK {
    pub fn new(count: usize) -> Self {
        Self { count, entries: Vec::new(), bar: Candidate { merit: f64::NEG_INFINITY, ordinal: u32::MAX, slot: 0 } }
    }

    /// `place` gives the ordinal and the slot; few entries get as far as needing them.
    #[inline(always)]
    pub fn offer(&mut self, merit: f64, place: impl FnOnce() -> (u32, u32)) {
        if merit < self.bar.merit {
            return;
        }
        let (ordinal, slot) = place();
        if merit != self.bar.merit || ordinal < self.bar.ordinal {
            self.entries.push(Candidate { merit, ordinal, slot });
            if self.entries.len() > self.count.saturating_mul(2).max(256) {
                self.prune();
            }
        }
    }

    /// [`Self::offer`] for `values` in consecutive slots. Most runs of them hold nothing to keep, which is quick to see.
    #[inline(always)]
    pub fn offer_all<T: Copy>(
        &mut self,
        first: u32,
        values: &[T],
        merit: impl Fn(T) -> f64,
        ordinal: impl Fn(u32) -> u32,
    ) {
        for (run, first) in values.chunks(32).zip((first..).step_by(32)) {
            let bar = self.bar.merit;
            if !run.iter().fold(true, |below, &value| below & (merit(value) < bar)) {
                run.iter().zip(first..).for_each(|(&value, slot)| self.offer(merit(value), || (ordinal(slot), slot)));
            }
        }
    }

    #[cold]
    fn prune(&mut self) {
        self.entries
            .sort_unstable_by(|a, b| (b.merit + 0.0).total_cmp(&(a.merit + 0.0)).then(a.ordinal.cmp(&b.ordinal)));
        self.entries.truncate(self.count);
        self.bar = self.entries.get(self.count.wrapping_sub(1)).copied().unwrap_or(self.bar);
    }

    pub fn finish(mut self) -> Vec<Candidate> {
        self.prune();
        self.entries
    }

    /// Collective: the best of several lists on every rank.
    pub fn of_fleet(
        session: &Session,
        count: usize,
        lists: impl Iterator<Item = Candidate>,
    ) -> Result<Vec<Candidate>, Stop> {
        let best = |entries: Vec<Candidate>| Self { entries, ..Self::new(count) }.finish();
        Ok(best(session.gather_items(&best(lists.collect()))?))
    }
}
