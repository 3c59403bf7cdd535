//! Answers that give each vertex a score, summarised by the top ten and a histogram.

use bytemuck::{Pod, Zeroable};

use super::names::texts;
use super::{Answer, Field, Listing, Meaning};
use crate::job::{Column, Scalar};
use crate::{Job, Stop, Value};

pub(super) const TOP: usize = 10;
const HISTOGRAM_BINS: usize = 10;
/// The exponents of an `f64`. Zero and negative values count under the first.
const OCTAVES: usize = 2048;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Entry {
    pub merit: f64,
    pub ordinal: u32,
    pub slot: u32,
}

/// Keeps the entries of greatest merit, with ties in id order.
pub(super) struct Best {
    count: usize,
    entries: Vec<Entry>,
    /// An entry must beat this one to be worth keeping.
    bar: Entry,
}

impl Best {
    pub fn new(count: usize) -> Self {
        Self { count, entries: Vec::new(), bar: Entry { merit: f64::NEG_INFINITY, ordinal: u32::MAX, slot: 0 } }
    }

    /// `place` gives the ordinal and the slot; few entries get as far as needing them.
    #[inline(always)]
    pub fn offer(&mut self, merit: f64, place: impl FnOnce() -> (u32, u32)) {
        if merit < self.bar.merit {
            return;
        }
        let (ordinal, slot) = place();
        if merit != self.bar.merit || ordinal < self.bar.ordinal {
            self.entries.push(Entry { merit, ordinal, slot });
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

    pub fn finish(mut self) -> Vec<Entry> {
        self.prune();
        self.entries
    }

    /// Collective: the best of several lists on every rank.
    pub fn of_fleet(job: &Job, count: usize, lists: impl Iterator<Item = Entry>) -> Result<Vec<Entry>, Stop> {
        let best = |entries: Vec<Entry>| Self { entries, ..Self::new(count) }.finish();
        Ok(best(job.session.gather_items(&best(lists.collect()))?))
    }
}

impl Job<'_> {
    /// An answer with one score for each vertex. Its summary has the `top` ten, as ids with their scores, and a
    /// `histogram`, as the lower bound and the count of each bin.
    pub fn scores<T: Scalar>(&self, scores: Column<T>) -> Result<Answer, Stop> {
        let (session, vertices) = (self.session, &self.graph.home);
        let scores = self.sent_home(&scores)?.unwrap_or(scores);
        let mut tallies = session.per_thread(|| (Best::new(TOP), vec![[0u64; 2]; OCTAVES]));
        let tally = |(best, octaves): &mut (Best, Vec<[u64; 2]>), piece: usize| {
            scores.read_piece(piece, |first, values| {
                best.offer_all(first, values, T::real, |slot| vertices.ordinal(slot));
                let octaves = &mut octaves[..OCTAVES];
                for (slot, value) in (first..).zip(values) {
                    // Two counters by turns, so that a run of like values does not wait on one.
                    octaves[(value.real().max(0.0).to_bits() >> 52) as usize % OCTAVES][slot as usize % 2] += 1;
                }
            })
        };
        session.map_with(&mut tallies, 0..scores.pieces(), tally)?.into_iter().collect::<Result<(), Stop>>()?;
        let mut octaves: Vec<u64> = (0..OCTAVES).map(|at| tallies.iter().flat_map(|tally| tally.1[at]).sum()).collect();
        session.all_reduce_array(&mut octaves, |a, b| a + b)?;
        let top = Best::of_fleet(self, TOP, tallies.into_iter().flat_map(|tally| tally.into_inner().0.finish()))?;
        let ids = texts(session, vertices, &top.iter().map(|entry| entry.ordinal).collect::<Vec<_>>())?;
        let top =
            ids.into_iter().zip(top).map(|(id, entry)| Value::List(vec![id.into(), T::from_real(entry.merit).into()]));
        let answer = Answer::new(vertices, Meaning::Quantity, T::store(scores));
        Ok(answer.with_figure("top", top.collect::<Value>()).with_figure("histogram", histogram::<T>(&octaves)))
    }
}

impl Answer {
    /// Adds a further column to an answer that has a row for every vertex.
    pub fn with_column<T: Scalar>(mut self, job: &Job, values: Column<T>) -> Result<Self, Stop> {
        if !matches!(self.listing, Listing::All) {
            return Err(Stop::internal("only an answer that lists every vertex can take a further column"));
        }
        let values = job.sent_home(&values)?.unwrap_or(values);
        self.columns.push(Field { name: "", meaning: Meaning::Quantity, values: T::store(values) });
        Ok(self)
    }
}

/// Joins neighbouring octaves into a few bins, after one for zero.
fn histogram<T: Scalar>(octaves: &[u64]) -> Value {
    let first = (1..OCTAVES).find(|&at| octaves[at] > 0).unwrap_or(OCTAVES);
    let end = (first..OCTAVES).rfind(|&at| octaves[at] > 0).map_or(first, |last| last + 1);
    let width = (end - first).div_ceil(HISTOGRAM_BINS).max(1);
    let bins = (first..end).step_by(width).map(|start| (start, octaves[start..end.min(start + width)].iter().sum()));
    let bins = (octaves[0] > 0).then_some((0, octaves[0])).into_iter().chain(bins);
    let bound = |octave: usize| T::from_real(f64::from_bits((octave as u64) << 52));
    bins.map(|(octave, count): (usize, u64)| Value::List(vec![bound(octave).into(), count.into()])).collect()
}
