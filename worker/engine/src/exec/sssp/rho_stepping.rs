//! Shortest distances in a shallow graph, after Dong, Gu, Sun and Zhang, "Efficient Stepping Algorithms and
//! Implementations for Parallel Shortest Paths": each round visits a share of the waiting vertices, the nearest ones.
//!
//! In such a graph all threads lower the same distances, and moving those between cores costs more than a second core
//! gains. So each thread has a copy, and learns what the others have found for a vertex only when that is visited.

use std::sync::atomic::Ordering::Relaxed;

use super::own_distances::OwnDistances;
use super::relax::worth_a_visit;
use super::round::{Round, least_of_all};
use crate::base::{Pages, Stop, View, atomic_u64};
use crate::exec::context::Context;
use crate::exec::frontier::{Frontier, frontier_of, member_list};
use crate::exec::signals::Signals;
use crate::graph::Side;
use crate::partition::{Global, Local};
use crate::plan::{Choice, Method};
use crate::storage::Column;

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
    seeds: Signals<f64>,
    threads: &mut [OwnDistances],
    limit: f64,
) -> Result<Option<(Choice, Vec<Global>)>, Stop> {
    let (session, planner) = (cx.session, &cx.planner);
    let (mut held, mut thin_rounds, mut done) = (session.reserve(0)?, 0, 0);
    let (mut due, mut bounds) = (vec![seeds], planner.round_bounds([1, cx.graph.statistics.greatest_degree], 0));
    loop {
        let count = due.iter().map(|list| list.globals.len()).sum::<usize>();
        held.resize(24 * count as u64)?;
        if due.len() > 1 && (session.workers() > 1 || count < 2 * session.tuning().batch_vertices) {
            due = vec![least_of_all(due.iter().map(Signals::lists))];
        }
        let round = Round { cx, view, limit, bounds };
        let work;
        (due, work) = round.run(&due, threads)?;
        let [vertices, arcs, coming] =
            session.sums([work[0], work[1], due.iter().map(|list| list.globals.len() as u64).sum()])?;
        session.report_step(Method::RhoStepping, vertices, arcs);
        done += arcs;
        bounds = planner.round_bounds([vertices, arcs], done);
        if coming == 0 {
            return Ok(None);
        }
        if let Some(choice) = planner.leaves_rho_stepping(&mut thin_rounds, arcs) {
            due.extend(session.map(threads.iter_mut(), OwnDistances::take_all)?);
            return Ok(Some((choice, least_of_all(due.iter().map(Signals::lists)).globals)));
        }
    }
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
