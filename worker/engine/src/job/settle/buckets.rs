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

use super::queue::{Entry, NEAR_BUCKETS, NO_BUCKET, Queue};
use crate::Stop;
use crate::fleet::{Direction, Session};
use crate::graph::{Block, LOW_DEGREE, Piece, Side, View};
use crate::job::edges::Signals;
use crate::job::propagate::Flow;
use crate::job::{Along, Column, Frontier, Job, Over};
use crate::memory::{atomic_u64, has, prefetch};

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
    queue: Queue,
    block: Box<Block>,
    /// Vertices that were visited while running on, where other ranks may have arcs of theirs.
    visited: Signals<f64>,
    /// Vertices and arcs in this round.
    work: [u64; 2],
    met_large_bucket: bool,
}

type Threads = [CachePadded<Thread>];

impl Job<'_> {
    /// `is_fresh` says that the search gave all the values there are, from seeds of one value.
    pub(super) fn settle_buckets(
        &self,
        view: View,
        seeds: &Frontier,
        column: &mut Column<f64>,
        limit: f64,
        is_fresh: bool,
    ) -> Result<(), Stop> {
        let has_long_rows = self.graph.arcs > 2 * LOW_DEGREE * self.vertex_count();
        let horizon = self.empty_buckets(view, seeds, column, limit, is_fresh && has_long_rows)?;
        if horizon == limit {
            return Ok(());
        }
        let within = self.select(&self.all(), &*column, |_, distance| distance <= horizon)?;
        let beyond = self.select(&self.all(), &*column, |vertex, distance| {
            distance > horizon && vertex.degree(view.reversed()) > 0
        })?;
        let search = Flow { by: crate::Combine::Min, view, along: Along::PlusWeight, limit };
        self.step(
            (Over::new(view, &within).only_to(&beyond), true),
            &mut *column,
            |_, distance| *distance,
            |distance, weight| distance + weight,
            f64::min,
            |_, offer, own| search.improve(own, offer),
        )?;
        let seeds = self.select(&beyond, &*column, |_, distance| distance < f64::INFINITY)?;
        self.empty_buckets(view, &seeds, column, limit, false).map(drop)
    }

    /// Returns the distance up to which all is settled: `limit`, or with `may_stop_short` a horizon.
    fn empty_buckets(
        &self,
        view: View,
        seeds: &Frontier,
        column: &mut Column<f64>,
        limit: f64,
        may_stop_short: bool,
    ) -> Result<f64, Stop> {
        let (session, start) = (self.session, self.graph.chunks().start());
        let distances = atomic_u64(bytemuck::cast_slice_mut(column.values_mut(session)?));
        let (sides, buckets_per_unit) = (self.graph.sides(view), self.graph.weights.bucket_width.recip());
        let mut shared = Relaxer { sides, start, distances, settled: &[], buckets_per_unit, limit, sifts: false };
        let mut threads = session.per_thread(|| Thread {
            queue: Queue::new(),
            block: Block::new(),
            visited: Signals::with_capacity(0),
            work: [0; 2],
            met_large_bucket: false,
        });
        self.list(seeds).iter().for_each(|&local| shared.enqueue(&mut threads[0].queue, local, shared.distance(local)));

        let (mut settled, mut held) = (self.empty_bitmap()?, session.reserve(0)?);
        let (mut floor, mut window, mut visited_at_floor) = (0, 0, Vec::<u32>::new());
        let round_arcs = (2 * session.tuning().parallel_arcs * session.threads() * session.workers()) as u64;
        let round_arcs = session.all_reduce(round_arcs, u64::max)?;
        for round in 0.. {
            let [lowest, vertices, arcs, met_large_bucket] = take_stock(session, &mut threads)?;
            if round > 0 {
                session.report_step(Direction::Sparse, vertices, arcs);
            }
            let lowest_distance = lowest as f64 / buckets_per_unit;
            if lowest == NO_BUCKET || (shared.sifts && lowest > shared.bucket(shared.limit)) {
                break;
            }
            if may_stop_short && !shared.sifts && (met_large_bucket > 0 || arcs > round_arcs) {
                (shared.limit, shared.sifts) = (limit.min(lowest_distance + self.graph.weights.light), true);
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
                self.keep_mirrored(view, &own, &mut outbox);
            } else {
                relaxer.run_on(session, &mut threads, floor + window)?;
                for thread in &mut threads {
                    self.keep_mirrored(
                        view,
                        &std::mem::replace(&mut thread.visited, Signals::with_capacity(0)),
                        &mut outbox,
                    );
                }
            }
            self.broadcast(&outbox, &own, |globals, distances| {
                relaxer.share_out(session, &mut threads, globals, distances)
            })?;
        }
        Ok(shared.limit)
    }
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
    fn enqueue(&self, queue: &mut Queue, local: u32, distance: f64) {
        queue.push(self.bucket(distance), Entry::new(local, distance));
    }

    /// Replaces `live` by those of `entries` whose distance is still the one that they were queued with.
    fn keep_live(&self, entries: &[Entry], live: &mut Signals<f64>) {
        live.globals.resize(entries.len(), 0);
        live.messages.resize(entries.len(), 0.0);
        let mut kept = 0;
        for &entry in entries {
            let distance = self.distance(entry.local);
            (live.globals[kept], live.messages[kept]) = (self.start + entry.local, distance);
            kept += usize::from(Entry::new(entry.local, distance) == entry);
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
            let pieces = side.rows.cut(globals, session.tuning().piece_arcs / 2);
            session.parallel_with(pieces.len(), threads, |thread, at| {
                self.relax::<true>(thread, side, (globals, distances), &pieces[at])
            })
        })
    }

    /// Lets each thread empty its own buckets below `horizon`, but for large ones.
    fn run_on(&self, session: &Session, threads: &mut Threads, horizon: u64) -> Result<(), Stop> {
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
        let (Thread { queue, block, work, .. }, distances, settled) = (thread, self.distances, self.settled);
        let sink = |block: &mut Block, mut count: usize| {
            if FILTER {
                count = block.retain::<true>(count, |target| !has(settled, target));
            }
            let mut better = 0;
            for at in 0..count {
                if FILTER {
                    prefetch(distances, block.targets[(at + 32).min(count - 1)] as usize);
                }
                let (target, offer) = (block.targets[at], from[block.origins[at] as usize] + block.weights[at]);
                (block.targets[better], block.weights[better]) = (target, offer);
                better += usize::from(offer < f64::from_bits(distances[target as usize].load(Relaxed)));
            }
            for (&target, &offer) in
                block.targets[..better].iter().zip(&block.weights).filter(|&(_, &offer)| offer <= self.limit)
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
            true => side.rows.expand_light(globals, piece, room, block, sink),
            false => side.rows.expand::<true, true>(globals, piece, block, sink),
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
