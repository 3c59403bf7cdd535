//! One thread's own copy of the distances, with a short key for each vertex that it has improved.
//!
//! The keys stand in for a queue. An improvement is one store, and the nearest vertices are found, in the order of their
//! numbers, by a scan at vector speed.

use crate::base::{Pages, Stop, lower_offers, ones, prefetch, wide_mask_of};
use crate::exec::signals::Signals;
use crate::graph::{ArcBatch, BATCH_ROOM, Csr, Piece, expand_offers};
use crate::partition::{Global, Local};
use crate::plan::Planner;
use crate::runtime::{Session, vectorised};

/// The keys from which a round's bound is chosen.
const SAMPLES: usize = 128;

/// How far a distance is beyond a base, to nine bits. Keys are inverted, so that the nearest have the greatest and 0 stands
/// for a vertex that does not wait.
type Key = u16;
const FARTHEST: Key = 1;

#[inline(always)]
fn key_of(distance: f64, base: f64) -> Key {
    !((((distance - base) as f32).to_bits() as i32).max(0) >> 15) as Key
}

pub(super) struct OwnDistances<'a> {
    /// Offers to the vertices beyond these go to the last.
    distances: &'a mut [f64],
    keys: Pages<Key>,
    /// The greatest of each 64.
    tops: Pages<Key>,
    /// The vertices that are worth a visit, if not all.
    leads_on: Option<&'a [u64]>,
    start: Global,
    base: f64,
    /// The next sample takes one word of keys in `stride`, from this one on.
    first_sampled: usize,
    stride: usize,
    batch: Box<ArcBatch>,
}

impl<'a> OwnDistances<'a> {
    pub fn new(
        session: &Session,
        distances: &'a mut [f64],
        leads_on: Option<&'a [u64]>,
        start: Global,
        base: f64,
    ) -> Result<Self, Stop> {
        let words = distances.len().div_ceil(64);
        let [keys, tops] = [64 * words, words.next_multiple_of(64)].map(|len| Pages::zeroed(session.budget(), len));
        Ok(Self {
            distances,
            keys: keys?,
            tops: tops?,
            leads_on,
            start,
            base,
            first_sampled: 0,
            stride: 1,
            batch: ArcBatch::new(),
        })
    }

    /// The nearest share of the waiting vertices, ascending, as far as the planner's bounds allow. There is none only if none waits.
    pub fn take_nearest(&mut self, planner: &Planner, [fewest, most]: [usize; 2]) -> Signals<f64> {
        let mut sample = self.sample();
        let waiting = sample.len() * self.stride;
        let wanted = planner.round_vertices(waiting).max(fewest).min(most);
        let at = sample.len().checked_sub(wanted / self.stride + 1);
        let due = self.take(at.map_or(FARTHEST, |at| *sample.select_nth_unstable(at).1));
        self.stride = (waiting / SAMPLES).min(wanted / 8).clamp(1, self.distances.len() / (64 * 64) + 1);
        self.first_sampled += 1;
        // Where keys are too coarse to tell the nearest vertices apart, they are counted from those.
        if at.is_some() && due.messages.len() > 2 * wanted {
            let [nearest, farthest] =
                [f64::min, f64::max].map(|pick| due.messages.iter().copied().fold(f64::NAN, pick));
            if nearest < farthest && key_of(nearest, self.base) - key_of(farthest, self.base) <= 1 {
                self.move_base(nearest);
            }
        }
        due
    }

    pub fn take_all(&mut self) -> Signals<f64> {
        self.take(FARTHEST)
    }

    /// The keys of about one in `stride` of the waiting vertices.
    fn sample(&self) -> Vec<Key> {
        let (mut sample, runs, first, stride) = (Vec::new(), self.keys.as_chunks().0, self.first_sampled, self.stride);
        for word in (first % stride..runs.len()).step_by(stride).filter(|&word| self.tops[word] > 0) {
            let waiting = at_least(&runs[word], FARTHEST) & self.leads_on.map_or(!0, |words| words[word]);
            sample.extend(Local::ones(word, waiting).map(|local| self.keys[local]));
        }
        sample
    }

    /// The waiting vertices up to `bound`, ascending. They wait no longer.
    fn take(&mut self, bound: Key) -> Signals<f64> {
        let (mut globals, distances, runs) = (Vec::new(), &*self.distances, self.keys.as_chunks_mut::<64>().0);
        vectorised(
            #[inline(always)]
            || {
                for (at, tops) in self.tops.as_chunks_mut().0.iter_mut().enumerate() {
                    let words = at_least(tops, bound);
                    for word in ones(at, words) {
                        [0, 32].into_iter().for_each(|half| prefetch(runs.as_flattened(), 64 * word as usize + half));
                    }
                    for word in ones(at, words).map(|word| word as usize) {
                        let due = at_least(&runs[word], bound) & self.leads_on.map_or(!0, |words| words[word]);
                        let mut top = 0;
                        for key in &mut runs[word] {
                            *key = if *key >= bound { 0 } else { *key };
                            top = top.max(*key);
                        }
                        tops[word % 64] = top;
                        for local in Local::ones(word, due) {
                            prefetch(distances, local.index());
                            globals.push(self.start + local);
                        }
                    }
                }
            },
        );
        Signals { messages: globals.iter().map(|&global| distances[global - self.start]).collect(), globals }
    }

    /// Counts the keys from another distance, as those near the base are the finest.
    fn move_base(&mut self, base: f64) {
        let waiting = self.take_all();
        for (&global, &distance) in waiting.globals.iter().zip(&waiting.messages) {
            wait(&mut self.keys, &mut self.tops, global - self.start, key_of(distance, base));
        }
        self.base = base;
    }

    /// Takes note of vertices that are about to be visited. One for which this thread has a lower distance still waits.
    pub fn learn(&mut self, due: &Signals<f64>) {
        let (distances, keys) = (&mut *self.distances, &mut *self.keys);
        for (globals, offers) in due.globals.chunks(64).zip(due.messages.chunks(64)) {
            let mut places = [0; 64];
            for (at, &global) in places.iter_mut().zip(globals) {
                *at = (global - self.start).index().min(distances.len() - 1);
                prefetch(distances, *at);
                prefetch(keys, *at);
            }
            for (&at, &offer) in places.iter().zip(offers) {
                let before = distances[at];
                distances[at] = if offer < before { offer } else { before };
                keys[at] = std::hint::select_unpredictable(offer <= before, 0, keys[at]);
            }
        }
    }

    /// Those of some due vertices for which this thread knows no lower distance. Any other is due with that one, or waits.
    pub fn still_least(&self, globals: &[Global], distances: &[f64]) -> Signals<f64> {
        let (mut least, mut kept) = (Signals { globals: globals.to_vec(), messages: distances.to_vec() }, 0);
        for (globals, distances) in globals.chunks(64).zip(distances.chunks(64)) {
            let is_least = |(&global, &distance): (&Global, &f64)| distance <= self.distances[global - self.start];
            let mask = globals.iter().zip(distances).rev().fold(0, |mask, due| 2 * mask + u64::from(is_least(due)));
            for at in ones(0, mask).map(|at| at as usize) {
                (least.globals[kept], least.messages[kept]) = (globals[at], distances[at]);
                kept += 1;
            }
        }
        least.globals.truncate(kept);
        least.messages.truncate(kept);
        least
    }

    /// Offers the targets of some rows their distances, as far as `limit`. Returns the number of arcs.
    pub fn relax(&mut self, rows: &Csr, (globals, from): (&[Global], &[f64]), piece: &Piece, limit: f64) -> usize {
        let Some(last) = self.distances.len().checked_sub(1) else { return 0 };
        let (distances, keys, tops, base) = (&mut *self.distances, &mut *self.keys, &mut *self.tops, self.base);
        let lower = |batch: &mut ArcBatch, count: usize| {
            vectorised(
                #[inline(always)]
                || {
                    let (distances, keys) = (&mut distances[..=last], &mut keys[..=last]);
                    let (targets, offers) = (&mut batch.targets[..count], &batch.weights);
                    targets.iter_mut().for_each(|target| target.0 = target.0.min(last as u32));
                    targets.iter().for_each(|target| prefetch(distances, target.index()));
                    let mut better = [0; BATCH_ROOM / 64];
                    for ((better, targets), offers) in
                        better.iter_mut().zip(targets.chunks(64)).zip(offers.as_chunks().0)
                    {
                        *better = lower_offers(targets, offers, |target| distances[target]);
                    }
                    for (word, &better) in better[..count.div_ceil(64)].iter().enumerate() {
                        for at in ones(word, better) {
                            let (target, offer) = (targets[at as usize], offers[at as usize % BATCH_ROOM]);
                            if offer < distances[target] && offer <= limit {
                                distances[target] = offer;
                                wait(keys, tops, target, key_of(offer, base));
                            }
                        }
                    }
                },
            )
        };
        vectorised(
            #[inline(always)]
            || expand_offers(rows, (globals, piece), from, &mut self.batch, lower),
        )
    }
}

#[inline(always)]
fn wait(keys: &mut [Key], tops: &mut [Key], local: Local, key: Key) {
    keys[local] = key;
    tops[local.index() / 64] = key.max(tops[local.index() / 64]);
}

/// A bit for each of `keys`, set if it is at least `bound`.
#[inline(always)]
fn at_least(keys: &[Key; 64], bound: Key) -> u64 {
    wide_mask_of(keys, |key| key >= bound)
}
