//! Shortest distances in rounds, after Meyer and Sanders, "Δ-stepping: a parallelizable shortest path algorithm", and
//! Dong, Gu, Sun and Zhang, "Efficient Stepping Algorithms and Implementations for Parallel Shortest Paths".
//!
//! In a round every thread of every rank takes its own nearest vertices, a small batch at a time, as far as a common
//! bound. The bound's lead, Δ, follows the work of the last round. A vertex that is visited too early is simply visited
//! again.
//!
//! Where rows are long, most arcs are too heavy to matter. Once rounds get large the search sets a horizon, within
//! which it expects most vertices, and ignores what leads beyond. The few that are left then pull what they missed.

use crossbeam_utils::CachePadded;

use super::queue::{NO_KEY, Queued, distance_of, key_of};
use super::relax::{Relaxer, Searcher, worth_a_visit};
use crate::base::{Along, Combine, Propagation, Stop, View, atomic_u64};
use crate::exec::context::Context;
use crate::exec::edge_map::step::{Over, edge_map};
use crate::exec::frontier::{Frontier, all_vertices, member_list};
use crate::exec::signals::{Signals, broadcast, each_mirrored};
use crate::exec::vertex_map::vertex_filter;
use crate::graph::{Piece, Side, cut_rows};
use crate::partition::Local;
use crate::plan::{Method, Planner};
use crate::runtime::{Session, vectorised};
use crate::storage::Column;

type Searchers = [CachePadded<Searcher>];

/// `is_fresh` says that the search gave all the values there are, from seeds of one value.
pub(crate) fn delta_stepping(
    cx: &Context,
    view: View,
    seeds: &Frontier,
    column: &mut Column<f64>,
    limit: f64,
    is_fresh: bool,
) -> Result<(), Stop> {
    let horizon = empty_queues(cx, view, seeds, column, limit, is_fresh && cx.planner.sets_horizon())?;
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
    empty_queues(cx, view, &seeds, column, limit, false).map(drop)
}

/// Returns the distance up to which all is settled: `limit`, or with `may_stop_short` a horizon.
fn empty_queues(
    cx: &Context,
    view: View,
    seeds: &Frontier,
    column: &mut Column<f64>,
    limit: f64,
    may_stop_short: bool,
) -> Result<f64, Stop> {
    let (session, planner, sides) = (cx.session, &cx.planner, cx.graph.sides(view));
    let distances = atomic_u64(bytemuck::cast_slice_mut(column.values_mut(session)?));

    let mut relaxer = Relaxer {
        start: cx.graph.chunks().start(),
        distances,
        leads_on: worth_a_visit(cx, view),
        sharing: planner.sharing(),
        limit,
        picks_light_arcs: false,
    };
    let (mut searchers, mut held) = (session.per_thread(Searcher::new), session.reserve(0)?);
    let queued = |&local: &Local| Queued { local, key: key_of(relaxer.distance(local)) };
    searchers[0].queue.extend(&member_list(cx, seeds).iter().map(queued).collect::<Vec<_>>());

    let mut delta = cx.graph.statistics.weights.light;
    for round in 0.. {
        let [lowest, vertices, arcs, busiest] = take_stock(session, &mut searchers)?;
        if round > 0 {
            session.report_step(Method::DeltaStepping, vertices, arcs);
        }
        if lowest == NO_KEY {
            break;
        }
        let nearest = distance_of(lowest);
        if may_stop_short && !relaxer.picks_light_arcs && cx.planner.is_full_round(busiest) {
            (relaxer.limit, relaxer.picks_light_arcs) = (limit.min(nearest + cx.graph.statistics.weights.light), true);
        }
        delta = cx.planner.next_delta(delta, busiest, nearest);
        held.resize(searchers.iter().map(|searcher| searcher.queue.bytes()).sum())?;
        even_out(cx, &mut searchers);

        let bound = key_of(nearest + delta).max(lowest);
        let busy =
            searchers.iter_mut().map(|searcher| &mut **searcher).filter(|searcher| searcher.queue.lowest() <= bound);
        let visits = session.map(busy, |searcher| search_alone(planner, &relaxer, sides, searcher, bound))?;
        let (mut hubs, mut outbox) = (Signals::with_capacity(0), Signals::with_capacity(0));
        for [mirrored, deferred] in visits {
            outbox.append(mirrored);
            hubs.append(deferred);
        }
        broadcast(cx, view, &outbox, &hubs, |globals, distances| {
            let least = distances.iter().map(|&distance| key_of(distance)).min().unwrap_or(NO_KEY);
            searchers.iter_mut().for_each(|searcher| searcher.queue.lower_floor(least));
            sides.iter().try_for_each(|side| {
                let pieces = cut_rows(&side.rows, globals, session.tuning().piece_arcs / 4);
                session.parallel_with(pieces.len(), &mut searchers, |searcher, at| {
                    relaxer.relax(searcher, &side.rows, (globals, distances), &pieces[at])
                })
            })
        })?;
        let writers = searchers.iter_mut().filter(|searcher| !searcher.written.is_empty());
        session.map(writers, |searcher| relaxer.restore(searcher))?;
    }
    Ok(relaxer.limit)
}

/// Collective: the lowest key; and of the last round the vertices, the arcs, and the work of the busiest thread.
fn take_stock(session: &Session, searchers: &mut Searchers) -> Result<[u64; 4], Stop> {
    let merge = |a: [u64; 4], b: [u64; 4]| [a[0].min(b[0]), a[1] + b[1], a[2] + b[2], a[3].max(b[3])];
    let stocks = searchers.iter_mut().map(|searcher| {
        let [vertices, arcs] = std::mem::take(&mut searcher.work);
        [searcher.queue.lowest(), vertices, arcs, vertices + arcs]
    });
    session.all_reduce(stocks.fold([NO_KEY, 0, 0, 0], merge), merge)
}

/// One thread's part of a round. Returns the vertices that it visited and that have arcs on other ranks; and a
/// last batch, if that has so many arcs that all threads should share them.
fn search_alone(
    planner: &Planner,
    relaxer: &Relaxer,
    sides: &[Side],
    searcher: &mut Searcher,
    bound: u64,
) -> [Signals<f64>; 2] {
    let (mut entries, mut live, mut visited) = (Vec::new(), Signals::with_capacity(0), Signals::with_capacity(0));
    let mut locals = Vec::new();
    while !planner.ends_round(searcher.work[0] + searcher.work[1]) {
        vectorised(
            #[inline(always)]
            || {
                let too_early = std::mem::take(&mut searcher.too_early);
                searcher.wanted = planner.batch_vertices(searcher.wanted, too_early, searcher.queue.len());
                searcher.queue.take(searcher.wanted, bound, &mut entries);
                searcher.reach = entries.iter().map(|entry| entry.key).max().unwrap_or(0);
                relaxer.keep_live(&entries, &mut live);
            },
        );
        if entries.is_empty() {
            break;
        }
        searcher.work[0] += live.globals.len() as u64;
        if planner.workers > 1 {
            locals.clear();
            locals.extend(live.globals.iter().map(|&global| global - relaxer.start));
            each_mirrored(sides, &locals, |at| visited.push(live.globals[at], live.messages[at]));
        }
        let arcs_of = |side: &Side| live.globals.iter().map(|&global| side.rows.arcs(global).len()).sum::<usize>();
        if planner.shares_batch(live.globals.len(), || sides.iter().map(arcs_of).sum()) {
            return [visited, live];
        }
        for side in sides {
            relaxer.relax(searcher, &side.rows, (&live.globals, &live.messages), &Piece::whole(live.globals.len()));
        }
    }
    [visited, Signals::with_capacity(0)]
}

/// Deals the entries out again if some thread has too few. Each gets a range of vertices, which tend to lie together.
fn even_out(cx: &Context, searchers: &mut Searchers) {
    let lengths = || searchers.iter().map(|searcher| searcher.queue.len());
    let share = lengths().sum::<usize>().div_ceil(searchers.len());
    if !cx.planner.evens_out(lengths().min().unwrap_or(0), share) {
        return;
    }
    let mut all = Vec::new();
    searchers.iter_mut().for_each(|searcher| searcher.queue.drain_into(&mut all));
    let mut rest = &mut all[..];
    for searcher in searchers {
        if share < rest.len() && share <= cx.session.tuning().piece_vertices {
            rest.select_nth_unstable_by_key(share, |entry| entry.local);
        }
        searcher.queue.extend(rest.split_off_mut(..share.min(rest.len())).unwrap_or_default());
    }
}
