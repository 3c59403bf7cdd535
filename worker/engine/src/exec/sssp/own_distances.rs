//! One thread's own copy of the distances, with a short key for each vertex that it has improved.
//!
//! The keys stand in for a queue. An improvement is one store, and the nearest vertices are found, in the order of their
//! numbers, by a scan at vector speed.

use wide::u8x32;

use crate::base::{Pages, Stop, ones, prefetch};
use crate::exec::signals::Signals;
use crate::graph::{ArcBatch, BATCH_ROOM, Csr, Piece, expand_offers};
use crate::partition::{Global, Local};
use crate::runtime::{Session, vectorised};

/// How far a distance is beyond a base, to nine bits. Keys are inverted, so that the nearest have the greatest and 0 stands
/// for a vertex that does not wait.
pub(super) type Key = u16;
pub(super) const FARTHEST: Key = 1;

#[inline(always)]
pub(super) fn key_of(distance: f64, base: f64) -> Key {
    !((((distance - base) as f32).to_bits() as i32).max(0) >> 15) as Key
}

pub(super) struct OwnDistances<'a> {
    /// Offers to the vertices beyond these go to the last.
    pub distances: &'a mut [f64],
    keys: Pages<Key>,
    /// The greatest of each 64.
    tops: Pages<Key>,
    /// The vertices that are worth a visit, if not all.
    leads_on: Option<&'a [u64]>,
    start: Global,
    pub base: f64,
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
        Ok(Self { distances, keys: keys?, tops: tops?, leads_on, start, base, batch: ArcBatch::new() })
    }

    /// The keys of about one in `stride` of the waiting vertices.
    pub fn sample(&self, first: usize, stride: usize) -> Vec<Key> {
        let (mut sample, runs) = (Vec::new(), self.keys.as_chunks().0);
        for word in (first % stride..runs.len()).step_by(stride).filter(|&word| self.tops[word] > 0) {
            let waiting = at_least(&runs[word], FARTHEST) & self.leads_on.map_or(!0, |words| words[word]);
            sample.extend(Local::ones(word, waiting).map(|local| self.keys[local]));
        }
        sample
    }

    /// The waiting vertices up to `bound`, ascending. They wait no longer.
    pub fn take(&mut self, bound: Key) -> Signals<f64> {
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
    pub fn move_base(&mut self, base: f64) {
        let waiting = self.take(FARTHEST);
        for (&global, &distance) in waiting.globals.iter().zip(&waiting.messages) {
            wait(&mut self.keys, &mut self.tops, global - self.start, key_of(distance, base));
        }
        self.base = base;
    }

    /// Takes note of the vertices that are about to be visited, with the least distances that any thread has for them.
    pub fn learn(&mut self, due: &Signals<f64>) {
        let (distances, keys) = (&mut *self.distances, &mut *self.keys);
        for (&global, &distance) in due.globals.iter().zip(&due.messages) {
            let at = (global - self.start).index().min(distances.len() - 1);
            (distances[at], keys[at]) = (if distance < distances[at] { distance } else { distances[at] }, 0);
        }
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
                    for ((better, targets), offers) in better.iter_mut().zip(targets.chunks(64)).zip(offers.chunks(64))
                    {
                        let arcs = targets.iter().zip(offers).rev();
                        *better =
                            arcs.fold(0, |mask, (&target, &offer)| 2 * mask + u64::from(offer < distances[target]));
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
    let mut flags = [0u8; 64];
    for (flag, &key) in flags.iter_mut().zip(keys) {
        *flag = u8::from(key >= bound).wrapping_neg();
    }
    let [low, high]: [u8x32; 2] = bytemuck::cast(flags);
    u64::from(high.to_bitmask()) << 32 | u64::from(low.to_bitmask())
}
