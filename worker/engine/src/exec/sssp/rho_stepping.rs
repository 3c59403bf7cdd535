//! Shortest distances in a shallow graph, after Dong, Gu, Sun and Zhang, "Efficient Stepping Algorithms and
//! Implementations for Parallel Shortest Paths": each round visits a share of the waiting vertices, the nearest ones.
//!
//! In such a graph all threads lower the same distances, and moving those between cores costs more than a second core
//! gains. So each thread has a copy, and learns what the others have found for a vertex only when that is visited.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::own_distances::{FARTHEST, Key, OwnDistances, key_of};
use super::relax::worth_a_visit;
use crate::base::{Pages, Stop, View, atomic_u64};
use crate::exec::context::Context;
use crate::exec::frontier::{Frontier, frontier_of, member_list};
use crate::exec::signals::{Signals, broadcast, keep_mirrored};
use crate::graph::{Side, share_rows};
use crate::partition::{Global, Local};
use crate::plan::{Choice, Method};
use crate::storage::Column;

/// The keys from which a round's bound is chosen.
const SAMPLES: usize = 256;

/// `is_fresh` says that the search gave all the values there are. Returns any method that takes over, and its frontier.
pub(crate) fn rho_stepping(
    cx: &Context,
    view: View,
    seeds: &Frontier,
    column: &mut Column<f64>,
    limit: f64,
    is_fresh: bool,
) -> Result<Option<(Choice, Frontier)>, Stop> {
    let (session, start, leads_on) = (cx.session, cx.graph.chunks().start(), worth_a_visit(cx, view));
    let values = column.values_mut(session)?;
    let mut seeds = member_list(cx, seeds).into_owned();
    seeds.sort_unstable();
    let seeds = Signals {
        messages: seeds.iter().map(|&local| values[local]).collect(),
        globals: seeds.iter().map(|&local| start + local).collect(),
    };
    // In degree order the last vertices lead nowhere. They fetch their distances at the end, and stay out of the cache.
    let first_leaf = leads_on
        .filter(|_| is_fresh && session.workers() == 1)
        .map_or(values.len(), |words| words.iter().rposition(|&word| word != 0).map_or(0, |last| 64 * (last + 1)));
    let len = values.len().min(first_leaf + 1);
    let displaced = values.get_mut(first_leaf).map(|value| std::mem::replace(value, f64::NEG_INFINITY));

    let mut copies = session.try_map(0..session.threads(), |thread| {
        Pages::copy_of(session.budget(), &values[..if thread == 0 { 0 } else { len }])
    })?;
    let base = session.all_reduce(seeds.messages.iter().copied().fold(f64::INFINITY, f64::min), f64::min)?;
    let all = std::iter::once(&mut values[..len]).chain(copies[1..].iter_mut().map(|copy| &mut **copy));
    let mut threads = session.try_map(all, |distances| OwnDistances::new(session, distances, leads_on, start, base))?;
    let rest = run_rounds(cx, view, seeds, &mut threads, limit)?;
    drop(threads);

    session.map_pieces(&mut values[..len], |first, piece| {
        for copy in &copies[1..] {
            piece
                .iter_mut()
                .zip(&copy[first..])
                .for_each(|(own, &other)| *own = if other < *own { other } else { *own });
        }
    })?;
    if let Some(displaced) = displaced {
        values[first_leaf] = displaced;
        pull_into_leaves(cx, &cx.graph.sides(view.reversed())[0], values, first_leaf, limit)?;
    }
    let locals = |waiting: Vec<Global>| vec![waiting.into_iter().map(|global| global - start).collect::<Vec<Local>>()];
    rest.map(|(choice, waiting)| Ok((choice, frontier_of(cx, locals(waiting))?))).transpose()
}

/// Goes on until no vertex waits, or returns those that do with a method that suits them better.
fn run_rounds(
    cx: &Context,
    view: View,
    mut due: Signals<f64>,
    threads: &mut [OwnDistances],
    limit: f64,
) -> Result<Option<(Choice, Vec<Global>)>, Stop> {
    let (session, planner) = (cx.session, &cx.planner);
    let (mut held, mut stride, mut thin_rounds) = (session.reserve(0)?, 1, 0);
    for round in 0.. {
        held.resize(24 * due.globals.len() as u64)?;
        let arcs = visit(cx, view, &due, threads, limit)?;
        let mut sample = threads[0].sample(round, stride);
        let waiting = sample.len() * stride;
        let wanted = planner.round_vertices(waiting) / stride;
        let own_bound: Key = match sample.len().checked_sub(wanted + 1) {
            Some(at) => *sample.select_nth_unstable(at).1,
            None => FARTHEST,
        };
        stride = (waiting / SAMPLES).clamp(1, threads[0].distances.len() / (64 * 64) + 1);
        let merge = |a: [u64; 3], b: [u64; 3]| [a[0] + b[0], a[1] + b[1], a[2].max(b[2])];
        let [vertices, arcs, bound] =
            session.all_reduce([due.globals.len() as u64, arcs as u64, own_bound.into()], merge)?;
        if vertices == 0
            && bound == FARTHEST.into()
            && round > 0
            && !session.any(threads.iter().any(|own| !own.sample(0, 1).is_empty()))?
        {
            break;
        }
        session.report_step(Method::RhoStepping, vertices, arcs);

        let successor = planner.leaves_rho_stepping(&mut thin_rounds, arcs);
        let bound = if successor.is_some() { FARTHEST } else { bound as Key };
        let lists = session.map(threads.iter_mut(), |own| own.take(bound))?;
        due = lists.into_iter().reduce(least_of_both).unwrap_or(due);
        if let Some(choice) = successor {
            return Ok(Some((choice, due.globals)));
        }
        // Where keys are too coarse to tell the nearest vertices apart, they are counted from those.
        let widen = |[least, most]: [f64; 2], [low, high]: [f64; 2]| {
            [if low < least { low } else { least }, if high > most { high } else { most }]
        };
        let own_span =
            due.messages.iter().map(|&distance| [distance; 2]).fold([f64::INFINITY, f64::NEG_INFINITY], widen);
        let ([nearest, farthest], base) = (session.all_reduce(own_span, widen)?, threads[0].base);
        if nearest < farthest && key_of(nearest, base) - key_of(farthest, base) <= 1 && bound != FARTHEST {
            session.map(threads.iter_mut(), |own| own.move_base(nearest))?;
        }
    }
    Ok(None)
}

/// Collective: relaxes the arcs of the `due` vertices, and returns how many this rank has.
fn visit(
    cx: &Context,
    view: View,
    due: &Signals<f64>,
    threads: &mut [OwnDistances],
    limit: f64,
) -> Result<usize, Stop> {
    let (session, tuning, count) = (cx.session, cx.session.tuning(), threads.len());
    let (mut outbox, mut news, mut arcs) = (Signals::with_capacity(0), (count > 1).then_some(due), 0);
    keep_mirrored(cx, view, due, &mut outbox);
    broadcast(cx, view, &outbox, due, |globals, distances| {
        for rows in cx.graph.sides(view).iter().map(|side| &side.rows) {
            let (news, next) = (news.take(), AtomicUsize::new(0));
            let pieces = share_rows(rows, globals, tuning.piece_arcs / 16, count);
            let crossed = session.map(threads.iter_mut(), |own| {
                news.into_iter().for_each(|due| own.learn(due));
                let taken = std::iter::from_fn(|| pieces.get(next.fetch_add(1, Relaxed)));
                taken
                    .take_while(|_| session.check_cancelled().is_ok())
                    .map(|piece| own.relax(rows, (globals, distances), piece, limit))
                    .sum::<usize>()
            })?;
            arcs += crossed.iter().sum::<usize>();
        }
        session.check_cancelled()
    })?;
    Ok(arcs)
}

/// Merges two ascending lists. A vertex that is in both gets the lesser distance.
fn least_of_both(a: Signals<f64>, b: Signals<f64>) -> Signals<f64> {
    let (mut both, mut at) = (Signals::with_capacity(a.globals.len() + b.globals.len()), [0, 0]);
    while at[0] < a.globals.len() && at[1] < b.globals.len() {
        let (of_a, of_b) = (a.globals[at[0]], b.globals[at[1]]);
        let offer = |has: bool, distance: f64| {
            f64::from_bits(std::hint::select_unpredictable(has, distance.to_bits(), f64::INFINITY.to_bits()))
        };
        both.push(of_a.min(of_b), offer(of_a <= of_b, a.messages[at[0]]).min(offer(of_b <= of_a, b.messages[at[1]])));
        at = [at[0] + usize::from(of_a <= of_b), at[1] + usize::from(of_b <= of_a)];
    }
    for (list, at) in [a, b].into_iter().zip(at) {
        both.globals.extend(&list.globals[at..]);
        both.messages.extend(&list.messages[at..]);
    }
    both
}

/// Gives each vertex from `first` on the least that its arcs in offer.
fn pull_into_leaves(
    cx: &Context,
    Side { rows, .. }: &Side,
    values: &mut [f64],
    first: usize,
    limit: f64,
) -> Result<(), Stop> {
    let values = atomic_u64(bytemuck::cast_slice_mut(values));
    let distance = |local: Local| f64::from_bits(values[local].load(Relaxed));
    let pull = |leaves: std::ops::Range<usize>| {
        for leaf in Local::each((first + leaves.start) as u32..(first + leaves.end) as u32) {
            let offers = rows.arcs(Global(leaf.0)).map(|arc| distance(rows.neighbours[arc]) + rows.weights.get(arc));
            let least =
                offers.fold(distance(leaf), |least, offer| if offer < least && offer <= limit { offer } else { least });
            values[leaf].store(least.to_bits(), Relaxed);
        }
    };
    cx.session.map_ranges(values.len() - first, pull).map(drop)
}
