//! Shortest distances by buckets, after Meyer and Sanders, "Δ-stepping: a parallelizable shortest path algorithm".
//!
//! A round either shares out the lowest bucket, if that is much work, or lets every thread of every rank run on
//! through a window of its own buckets. The window grows while rounds are short. Running on may visit a vertex
//! too early; it is then simply visited again.
//!
//! Where rows are long, most arcs are too heavy to matter. Once buckets get large the search sets a horizon, within
//! which it expects most vertices, and ignores what leads beyond. The few that are left then pull what they missed.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crossbeam_utils::CachePadded;

use super::buckets::{Buckets, NEAR_BUCKETS, NO_BUCKET, Queued};
use crate::base::{Along, Combine, Propagation, Stop, View, atomic_u64, has, prefetch};
use crate::exec::context::Context;
use crate::exec::edge_map::step::{Over, edge_map};
use crate::exec::frontier::{Frontier, all_vertices, member_list};
use crate::exec::signals::{Signals, broadcast, keep_mirrored};
use crate::exec::vertex_map::vertex_filter;
use crate::graph::{ArcBatch, Piece, Side, cut_rows, expand, expand_light};
use crate::plan::Method;
use crate::runtime::Session;
use crate::storage::Column;

/// What all threads share in a round.
struct Relaxer<'a> {
    sides: &'a [Side],
    start: u32,
    distances: &'a [AtomicU64],
    /// Vertices whose distance is final. Checking this spares a cache miss on the distance.
    settled: &'a [u64],
    buckets_per_unit: f64,
    limit: f64,
    /// Whether `limit` is a horizon, so that few arcs stay within it.
    sifts: bool,
}

struct Thread {
    queue: Buckets,
    batch: Box<ArcBatch>,
    /// Vertices that were visited while running on, where other ranks may have arcs of theirs.
    visited: Signals<f64>,
    /// Vertices and arcs in this round.
    work: [u64; 2],
    met_large_bucket: bool,
}

type Threads = [CachePadded<Thread>];

/// `is_fresh` says that the search gave all the values there are, from seeds of one value.
pub(crate) fn delta_stepping(
    cx: &Context,
    view: View,
    seeds: &Frontier,
    column: &mut Column<f64>,
    limit: f64,
    is_fresh: bool,
) -> Result<(), Stop> {
    let horizon = empty_buckets(cx, view, seeds, column, limit, is_fresh && cx.planner.sets_horizon())?;
    if horizon == limit {
        return Ok(());
    }
    let within = vertex_filter(cx, &all_vertices(cx), &*column, |_, distance| distance <= horizon)?;
    let beyond = vertex_filter(cx, &all_vertices(cx), &*column, |vertex, distance| {
        distance > horizon && vertex.degree(view.reversed()) > 0
    })?;
    let search = Propagation { by: Combine::Min, view, along: Along::PlusWeight, limit };
    edge_map(
        cx,
        (Over::new(view, &within).only_to(&beyond), true),
        &mut *column,
        |_, distance| *distance,
        |distance, weight| distance + weight,
        f64::min,
        |_, offer, own| search.improve(own, offer),
    )?;
    let seeds = vertex_filter(cx, &beyond, &*column, |_, distance| distance < f64::INFINITY)?;
    empty_buckets(cx, view, &seeds, column, limit, false).map(drop)
}

/// Returns the distance up to which all is settled: `limit`, or with `may_stop_short` a horizon.
fn empty_buckets(
    cx: &Context,
    view: View,
    seeds: &Frontier,
    column: &mut Column<f64>,
    limit: f64,
    may_stop_short: bool,
) -> Result<f64, Stop> {
    let (session, start) = (cx.session, cx.graph.chunks().start());
    let distances = atomic_u64(bytemuck::cast_slice_mut(column.values_mut(session)?));
    let (sides, buckets_per_unit) = (cx.graph.sides(view), cx.graph.statistics.weights.bucket_width.recip());
    let mut shared = Relaxer { sides, start, distances, settled: &[], buckets_per_unit, limit, sifts: false };
    let mut threads = session.per_thread(|| Thread {
        queue: Buckets::new(),
        batch: ArcBatch::new(),
        visited: Signals::with_capacity(0),
        work: [0; 2],
        met_large_bucket: false,
    });
    member_list(cx, seeds)
        .iter()
        .for_each(|&local| shared.enqueue(&mut threads[0].queue, local, shared.distance(local)));

    let (mut settled, mut held) = (cx.empty_bitmap()?, session.reserve(0)?);
    let (mut floor, mut window, mut visited_at_floor) = (0, 0, Vec::<u32>::new());
    let round_arcs = (2 * session.tuning().parallel_arcs * session.threads() * session.workers()) as u64;
    let round_arcs = session.all_reduce(round_arcs, u64::max)?;
    for round in 0.. {
        let [lowest, vertices, arcs, met_large_bucket] = take_stock(session, &mut threads)?;
        if round > 0 {
            session.report_step(Method::DeltaStepping, vertices, arcs);
        }
        let lowest_distance = lowest as f64 / buckets_per_unit;
        if lowest == NO_BUCKET || (shared.sifts && lowest > shared.bucket(shared.limit)) {
            break;
        }
        if may_stop_short && !shared.sifts && (met_large_bucket > 0 || arcs > round_arcs) {
            (shared.limit, shared.sifts) = (limit.min(lowest_distance + cx.graph.statistics.weights.light), true);
        }
        if lowest > floor {
            visited_at_floor.drain(..).for_each(|global| settled.insert(global - start));
        }
        floor = lowest;
        threads.iter_mut().for_each(|thread| thread.queue.raise_floor(floor));
        held.resize(threads.iter().map(|thread| thread.queue.bytes()).sum())?;
        window = match arcs {
            _ if met_large_bucket > 0 => 0,
            _ if arcs < round_arcs / 2 => (2 * window + 1).min(NEAR_BUCKETS / 2),
            _ if arcs > 2 * round_arcs => window / 2,
            _ => window,
        };

        let relaxer = Relaxer { settled: &settled, ..shared };
        let (mut own, mut outbox) = (Signals::with_capacity(0), Signals::with_capacity(0));
        if window == 0 {
            own = relaxer.take_bucket(session, &mut threads, floor)?;
            visited_at_floor.extend(&own.globals);
            keep_mirrored(cx, view, &own, &mut outbox);
        } else {
            relaxer.relax_asynchronously(session, &mut threads, floor + window)?;
            for thread in &mut threads {
                keep_mirrored(
                    cx,
                    view,
                    &std::mem::replace(&mut thread.visited, Signals::with_capacity(0)),
                    &mut outbox,
                );
            }
        }
        broadcast(cx, &outbox, &own, |globals, distances| {
            relaxer.share_out(session, &mut threads, globals, distances)
        })?;
    }
    Ok(shared.limit)
}

/// Collective: the lowest bucket, and the vertices, the arcs and the large buckets of the last round.
fn take_stock(session: &Session, threads: &mut Threads) -> Result<[u64; 4], Stop> {
    let merge = |a: [u64; 4], b: [u64; 4]| [a[0].min(b[0]), a[1] + b[1], a[2] + b[2], a[3] + b[3]];
    let stocks = threads.iter_mut().map(|thread| {
        let [vertices, arcs] = std::mem::take(&mut thread.work);
        [thread.queue.lowest(), vertices, arcs, std::mem::take(&mut thread.met_large_bucket).into()]
    });
    session.all_reduce(stocks.fold([NO_BUCKET, 0, 0, 0], merge), merge)
}

impl Relaxer<'_> {
    #[inline(always)]
    fn distance(&self, local: u32) -> f64 {
        f64::from_bits(self.distances[local as usize].load(Relaxed))
    }

    #[inline(always)]
    fn bucket(&self, distance: f64) -> u64 {
        ((distance * self.buckets_per_unit) as i64).max(0) as u64
    }

    #[inline(always)]
    fn enqueue(&self, queue: &mut Buckets, local: u32, distance: f64) {
        queue.push(self.bucket(distance), Queued::new(local, distance));
    }

    /// Replaces `live` by those of `entries` whose distance is still the one that they were queued with.
    fn keep_live(&self, entries: &[Queued], live: &mut Signals<f64>) {
        live.globals.resize(entries.len(), 0);
        live.messages.resize(entries.len(), 0.0);
        let mut kept = 0;
        for &entry in entries {
            let distance = self.distance(entry.local);
            (live.globals[kept], live.messages[kept]) = (self.start + entry.local, distance);
            kept += usize::from(Queued::new(entry.local, distance) == entry);
        }
        live.globals.truncate(kept);
        live.messages.truncate(kept);
    }

    fn take_bucket(&self, session: &Session, threads: &mut Threads, bucket: u64) -> Result<Signals<f64>, Stop> {
        let mut taken = vec![Vec::new(); threads.len()];
        threads.iter_mut().zip(&mut taken).for_each(|(thread, entries)| thread.queue.take(bucket, entries));
        let parts = session.map(
            taken.iter().flat_map(|entries| entries.chunks(session.tuning().piece_vertices / 2)),
            |entries| {
                let mut live = Signals::with_capacity(0);
                self.keep_live(entries, &mut live);
                live
            },
        )?;
        let mut live = Signals::with_capacity(parts.iter().map(|part| part.globals.len()).sum());
        parts.into_iter().for_each(|part| live.append(part));
        threads[0].work[0] += live.globals.len() as u64;
        Ok(live)
    }

    /// Relaxes the arcs of some vertices on all threads.
    fn share_out(
        &self,
        session: &Session,
        threads: &mut Threads,
        globals: &[u32],
        distances: &[f64],
    ) -> Result<(), Stop> {
        self.sides.iter().try_for_each(|side| {
            let pieces = cut_rows(&side.rows, globals, session.tuning().piece_arcs / 2);
            session.parallel_with(pieces.len(), threads, |thread, at| {
                self.relax::<true>(thread, side, (globals, distances), &pieces[at])
            })
        })
    }

    /// Lets each thread empty its own buckets below `horizon`, but for large ones.
    fn relax_asynchronously(&self, session: &Session, threads: &mut Threads, horizon: u64) -> Result<(), Stop> {
        let (large, in_fleet) = (session.tuning().parallel_arcs, session.workers() > 1);
        even_out(threads, session.tuning().piece_vertices / 64);
        let busy = threads.iter_mut().filter_map(|thread| (thread.queue.lowest() < horizon).then_some(&mut **thread));
        session.map(busy, |thread| {
            let (mut entries, mut live) = (Vec::new(), Signals::with_capacity(0));
            while thread.work[0] + thread.work[1] < 16 * large as u64 {
                let bucket = thread.queue.lowest();
                if bucket >= horizon {
                    break;
                }
                thread.queue.take(bucket, &mut entries);
                self.keep_live(&entries, &mut live);
                let arcs_of =
                    |side: &Side| live.globals.iter().map(|&global| side.rows.arcs(global).len()).sum::<usize>();
                if self.sides.iter().map(arcs_of).sum::<usize>() > 2 * large {
                    entries.iter().for_each(|&entry| thread.queue.push(bucket, entry));
                    thread.met_large_bucket = true;
                    break;
                }
                thread.work[0] += live.globals.len() as u64;
                for side in self.sides {
                    self.relax::<false>(
                        thread,
                        side,
                        (&live.globals, &live.messages),
                        &Piece::whole(live.globals.len()),
                    );
                }
                if in_fleet {
                    thread.visited.globals.extend(&live.globals);
                    thread.visited.messages.extend(&live.messages);
                }
            }
        })?;
        Ok(())
    }

    #[inline(always)]
    fn relax<const FILTER: bool>(
        &self,
        thread: &mut Thread,
        side: &Side,
        (globals, from): (&[u32], &[f64]),
        piece: &Piece,
    ) {
        let (Thread { queue, batch, work, .. }, distances, settled) = (thread, self.distances, self.settled);
        let sink = |batch: &mut ArcBatch, mut count: usize| {
            if FILTER {
                count = batch.retain::<true>(count, |target| !has(settled, target));
            }
            let mut better = 0;
            for at in 0..count {
                if FILTER {
                    prefetch(distances, batch.targets[(at + 32).min(count - 1)] as usize);
                }
                let (target, offer) = (batch.targets[at], from[batch.origins[at] as usize] + batch.weights[at]);
                (batch.targets[better], batch.weights[better]) = (target, offer);
                better += usize::from(offer < f64::from_bits(distances[target as usize].load(Relaxed)));
            }
            for (&target, &offer) in
                batch.targets[..better].iter().zip(&batch.weights).filter(|&(_, &offer)| offer <= self.limit)
            {
                let lower = |bits: u64| (offer < f64::from_bits(bits)).then_some(offer.to_bits());
                if distances[target as usize].fetch_update(Relaxed, Relaxed, lower).is_ok() {
                    self.enqueue(queue, target, offer);
                }
            }
        };
        // The slack is for rounding: offers are compared with the limit again.
        let room = |position: usize| self.limit - from[position] + 1e-9 * self.limit.abs();
        work[1] += match FILTER && self.sifts {
            true => expand_light(&side.rows, globals, piece, room, batch, sink),
            false => expand::<true, true>(&side.rows, globals, piece, batch, sink),
        } as u64;
    }
}

/// Deals the entries out again if some thread has too few. Each gets a range of vertices, which tend to lie together.
fn even_out(threads: &mut Threads, fewest_worth_a_thread: usize) {
    let lengths = || threads.iter().map(|thread| thread.queue.len());
    let share = lengths().sum::<usize>().div_ceil(threads.len());
    if share < fewest_worth_a_thread || lengths().all(|length| 5 * length >= 4 * share) {
        return;
    }
    let mut all: Vec<_> = threads.iter_mut().flat_map(|thread| thread.queue.take_near()).collect();
    let mut rest = &mut all[..];
    for thread in threads {
        if share < rest.len() {
            rest.select_nth_unstable_by_key(share, |(entry, _)| entry.local);
        }
        let own = rest.split_off_mut(..share.min(rest.len())).unwrap_or_default();
        own.iter().for_each(|&(entry, bucket)| thread.queue.push(bucket, entry));
    }
}
