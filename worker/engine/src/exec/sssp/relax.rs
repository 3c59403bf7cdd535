//! Relaxes the arcs of a batch of vertices. Any number of threads may do so at once.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::queue::{Queued, RadixHeap, key_of};
use crate::base::{View, has, keep_at_front, lower_offers, mask_of, ones, prefetch, prefetch_to_write};
use crate::exec::context::Context;
use crate::exec::signals::Signals;
use crate::graph::{ArcBatch, BATCH_ROOM, Csr, Piece, expand_light, expand_offers};
use crate::partition::{Global, Local};
use crate::plan::Sharing;
use crate::runtime::vectorised;

/// The vertices from which a search goes on, if not all. The only edge of a leaf leads back to where its distance came from.
pub(crate) fn worth_a_visit<'a>(cx: &Context<'a>, view: View) -> Option<&'a [u64]> {
    match cx.graph.sides(view) {
        [side] if cx.is_directed() => Some(&side.connected),
        [side] => Some(&side.inner),
        _ => None,
    }
}

/// What all threads share.
#[derive(Clone, Copy)]
pub(crate) struct Relaxer<'a> {
    pub start: Global,
    pub distances: &'a [AtomicU64],
    /// The vertices that are worth a visit, if not all.
    pub leads_on: Option<&'a [u64]>,
    pub sharing: Sharing,
    pub limit: f64,
    /// Whether `limit` is a horizon, so that few arcs stay within it.
    pub picks_light_arcs: bool,
}

/// What one thread keeps.
pub(crate) struct Searcher {
    pub queue: RadixHeap,
    batch: Box<ArcBatch>,
    improved: Vec<Queued>,
    /// The distances that it has written in this round, where another thread may have undone that.
    pub written: Vec<(Local, f64)>,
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
            written: Vec::new(),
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
        live.globals.clear();
        live.messages.clear();
        entries.iter().for_each(|entry| prefetch(self.distances, entry.local.index()));
        for entries in entries.chunks(64) {
            let is_live = mask_of(entries, |entry| key_of(self.distance(entry.local)) == entry.key);
            let locals = || ones(0, is_live).map(|at| entries[at as usize].local);
            let (first, count) = (live.globals.len(), is_live.count_ones() as usize);
            live.globals.resize(first + count, Global(0));
            live.messages.resize(first + count, 0.0);
            for ((global, message), local) in
                live.globals[first..].iter_mut().zip(&mut live.messages[first..]).zip(locals())
            {
                (*global, *message) = (self.start + local, self.distance(local));
            }
        }
    }

    /// Lowers and queues once more whatever the searcher has written and another has raised again. No thread may relax meanwhile.
    pub fn restore(&self, Searcher { written, queue, .. }: &mut Searcher) {
        for (local, distance) in written.drain(..) {
            let is_lower = |bits: u64| (distance < f64::from_bits(bits)).then_some(distance.to_bits());
            if self.distances[local].fetch_update(Relaxed, Relaxed, is_lower).is_ok() {
                queue.extend(&[Queued { local, key: key_of(distance) }]);
            }
        }
    }

    pub fn relax(&self, searcher: &mut Searcher, rows: &Csr, (globals, from): (&[Global], &[f64]), piece: &Piece) {
        let (Searcher { queue, batch, improved, written, work, reach, too_early, .. }, limit) = (searcher, self.limit);
        let mut sink = |batch: &mut ArcBatch, count: usize| {
            *too_early += vectorised(
                #[inline(always)]
                || lower(self, *reach, (batch, count), (improved, written), queue),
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
    relaxer: &Relaxer,
    reach: u64,
    (batch, count): (&ArcBatch, usize),
    (improved, written): (&mut [Queued], &mut Vec<(Local, f64)>),
    queue: &mut RadixHeap,
) -> usize {
    let (Relaxer { distances, limit, leads_on, sharing, .. }, mut taken, mut too_early) = (*relaxer, 0, 0);
    let mut better = [0; BATCH_ROOM / 64];
    batch.targets[..count].iter().for_each(|target| prefetch(distances, target.index()));
    for ((better, targets), offers) in
        better.iter_mut().zip(batch.targets[..count].chunks(64)).zip(batch.weights.as_chunks().0)
    {
        *better = lower_offers(targets, offers, |target| f64::from_bits(distances[target].load(Relaxed)));
        if sharing == Sharing::Contended {
            ones(0, *better).for_each(|at| prefetch_to_write(distances, targets[at as usize].index()));
        }
    }
    for (first, &better) in better[..count.div_ceil(64)].iter().enumerate() {
        for at in ones(first, better) {
            let (local, offer) = (batch.targets[at as usize % BATCH_ROOM], batch.weights[at as usize % BATCH_ROOM]);
            let is_lower = |bits: u64| (offer < f64::from_bits(bits) && offer <= limit).then_some(offer.to_bits());
            let outcome = if sharing == Sharing::Contended {
                distances[local].fetch_update(Relaxed, Relaxed, is_lower).ok()
            } else {
                let before = distances[local].load(Relaxed);
                is_lower(before).map(|lower| distances[local].store(lower, Relaxed)).map(|()| before)
            };
            if let Some(before) = outcome {
                if sharing == Sharing::Apart {
                    written.push((local, offer));
                }
                improved[taken] = Queued { local, key: key_of(offer) };
                taken += 1;
                too_early += usize::from(key_of(f64::from_bits(before)) <= reach);
            }
        }
    }
    let taken =
        leads_on.map_or(taken, |leads_on| keep_at_front(&mut improved[..taken], |entry| has(leads_on, entry.local)));
    queue.extend(&improved[..taken]);
    too_early
}
