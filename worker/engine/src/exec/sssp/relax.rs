//! Relaxes the arcs of a batch of vertices. Any number of threads may do so at once.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::queue::{Queued, RadixHeap, key_of};
use crate::base::prefetch;
use crate::exec::signals::Signals;
use crate::graph::{ArcBatch, BATCH_ROOM, Csr, Piece, expand_light, expand_offers};
use crate::partition::{Global, Local};
use crate::runtime::vectorised;

/// What all threads share.
#[derive(Clone, Copy)]
pub(crate) struct Relaxer<'a> {
    pub start: Global,
    pub distances: &'a [AtomicU64],
    pub limit: f64,
    /// Whether `limit` is a horizon, so that few arcs stay within it.
    pub picks_light_arcs: bool,
}

/// What one thread keeps.
pub(crate) struct Searcher {
    pub queue: RadixHeap,
    batch: Box<ArcBatch>,
    improved: Vec<Queued>,
    /// How many vertices to take at once.
    pub wanted: usize,
    /// The greatest key in the batch. A vertex that is improved from no more than that was visited too early.
    pub reach: u64,
    pub too_early: usize,
    /// Vertices and arcs in this round.
    pub work: [u64; 2],
}

impl Searcher {
    pub fn new() -> Self {
        Self {
            queue: RadixHeap::new(),
            batch: ArcBatch::new(),
            improved: vec![Queued::default(); BATCH_ROOM],
            work: [0; 2],
            wanted: 0,
            reach: 0,
            too_early: 0,
        }
    }
}

impl Relaxer<'_> {
    #[inline(always)]
    pub fn distance(&self, local: Local) -> f64 {
        f64::from_bits(self.distances[local].load(Relaxed))
    }

    /// Replaces `live` by those of `entries` that are not stale, with their distances.
    #[inline(always)]
    pub fn keep_live(&self, entries: &[Queued], live: &mut Signals<f64>) {
        live.globals.resize(entries.len(), Global(0));
        live.messages.resize(entries.len(), 0.0);
        let (globals, messages, mut kept) = (&mut live.globals[..], &mut live.messages[..], 0);
        entries.iter().for_each(|entry| prefetch(self.distances, entry.local.index()));
        for entry in entries {
            let distance = self.distance(entry.local);
            (globals[kept], messages[kept]) = (self.start + entry.local, distance);
            kept += usize::from(key_of(distance) == entry.key);
        }
        live.globals.truncate(kept);
        live.messages.truncate(kept);
    }

    pub fn relax(&self, searcher: &mut Searcher, rows: &Csr, (globals, from): (&[Global], &[f64]), piece: &Piece) {
        let (Searcher { queue, batch, improved, work, reach, too_early, .. }, Self { distances, limit, .. }) =
            (searcher, *self);
        let mut sink = |batch: &mut ArcBatch, count: usize| {
            *too_early += vectorised(
                #[inline(always)]
                || lower(distances, (limit, *reach), (batch, count), improved, queue),
            )
        };
        // The slack is for rounding: offers are compared with the limit again.
        let room = |position: usize| limit - from[position] + 1e-9 * limit.abs();
        work[1] += vectorised(
            #[inline(always)]
            || match self.picks_light_arcs {
                true => expand_light(rows, (globals, piece), from, room, batch, &mut sink),
                false => expand_offers(rows, (globals, piece), from, batch, &mut sink),
            },
        ) as u64;
    }
}

/// Takes those of a batch's offers that are better, and queues their targets. Returns how many were within `reach`.
#[inline(always)]
fn lower(
    distances: &[AtomicU64],
    (limit, reach): (f64, u64),
    (batch, count): (&mut ArcBatch, usize),
    improved: &mut [Queued],
    queue: &mut RadixHeap,
) -> usize {
    const AHEAD: usize = 32;
    let (mut better, mut taken, mut too_early) = (0, 0, 0);
    for at in 0..count.min(BATCH_ROOM - AHEAD) {
        prefetch(distances, batch.targets[at + AHEAD].index());
        let (target, offer, to) = (batch.targets[at], batch.weights[at], better % BATCH_ROOM);
        (batch.targets[to], batch.weights[to]) = (target, offer);
        better += usize::from(offer < f64::from_bits(distances[target].load(Relaxed)));
    }
    for (&local, &offer) in batch.targets[..better].iter().zip(&batch.weights) {
        let is_lower = |bits: u64| (offer < f64::from_bits(bits) && offer <= limit).then_some(offer.to_bits());
        improved[taken] = Queued { local, key: key_of(offer) };
        if let Ok(before) = distances[local].fetch_update(Relaxed, Relaxed, is_lower) {
            taken += 1;
            too_early += usize::from(key_of(f64::from_bits(before)) <= reach);
        }
    }
    queue.extend(&improved[..taken]);
    too_early
}
