//! A route on any fleet. Searches from the source go ever further, until one takes in the target. The way back then
//! follows the arcs that gave each vertex its distance.

use bytemuck::{Pod, Zeroable};
use foldhash::HashSet;

use super::trip::{Route, Trip};
use crate::base::{Along, Ordinal, Stop, View};
use crate::exec::context::Context;
use crate::exec::frontier::frontier_of_ordinals;
use crate::exec::row_parts::numbers_of;
use crate::exec::settle::settle;
use crate::partition::{Global, Local};
use crate::storage::Column;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Waypoint {
    distance: f64,
    /// That of the arc from here towards the target.
    length: f64,
    global: Global,
    ordinal: Ordinal,
}

struct Search<'s, 'a> {
    cx: &'s Context<'a>,
    view: View,
    weighted: bool,
    trip: Trip<'s>,
}

/// Collective. The first search goes as far as `limit`.
pub(super) fn route(
    cx: &Context,
    view: View,
    weighted: bool,
    trip: Trip,
    mut limit: Option<f64>,
) -> Result<Route, Stop> {
    let search = Search { cx, view, weighted, trip };
    let numbers = numbers_of(cx, &[trip.source, trip.target])?;
    let [source, target] = [numbers[0], numbers[1]].map(Global);
    let mut before = 0.0;
    loop {
        let distances = search.within(source, limit)?;
        let own = cx.graph.vertices.owns(trip.target).then(|| distances.get(cx.graph.vertices.local(trip.target)));
        let distance = cx.session.all_reduce(own.unwrap_or(f64::INFINITY), f64::min)?;
        if distance.is_finite() {
            return search
                .way_back(&distances, Waypoint { distance, length: 0.0, global: target, ordinal: trip.target });
        }
        let Some(last) = limit else { return Ok(Route::new()) };
        let reached = cx.reduce(count_reached(cx, &distances)?)? as f64;
        (limit, before) = (cx.planner.next_radius(last, [before, reached], weighted), reached);
    }
}

fn count_reached(cx: &Context, distances: &Column<f64>) -> Result<u64, Stop> {
    if distances.is_sparse() {
        return Ok(distances.sparse.len() as u64);
    }
    let values = distances.values(cx.session)?;
    let counts =
        cx.session.map_ranges(values.len(), |range| values[range].iter().filter(|value| value.is_finite()).count())?;
    Ok(counts.iter().sum::<usize>() as u64)
}

impl Search<'_, '_> {
    /// This rank's part of a vertex's row, with the lengths.
    fn arcs(&self, view: View, row: Global) -> impl Iterator<Item = (Local, f64)> {
        self.cx.graph.sides(view).iter().flat_map(move |side| {
            let length = |arc| if self.weighted { side.rows.weights.get(arc) } else { 1.0 };
            side.rows.arcs(row).map(move |arc| (side.rows.neighbours[arc], length(arc)))
        })
    }

    /// The distances, as far as `limit`.
    fn within(&self, source: Global, limit: Option<f64>) -> Result<Column<f64>, Stop> {
        let (cx, trip, vertices) = (self.cx, self.trip, &self.cx.graph.vertices);
        let (mut distances, mut seeds) = (cx.column(f64::INFINITY), vec![trip.source]);
        // At distance 0, a vertex is never reached anew.
        for &ordinal in trip.avoided.iter().chain([&trip.source]).filter(|&&ordinal| vertices.owns(ordinal)) {
            distances.set(vertices.local(ordinal), 0.0);
        }
        if !trip.not_next.is_empty() {
            seeds.clear();
            for (next, length) in self.arcs(self.view, source) {
                let is_allowed =
                    limit.is_none_or(|limit| length <= limit) && !trip.not_next.contains(&vertices.ordinal(next));
                if is_allowed && length < distances.get(next) {
                    distances.set(next, length);
                    seeds.push(vertices.ordinal(next));
                }
            }
        }
        let along = if self.weighted { Along::PlusWeight } else { Along::PlusOne };
        settle(cx, self.view, frontier_of_ordinals(cx, &seeds)?, &mut distances, along, limit).map(|()| distances)
    }

    /// Edges of weight 0 may lead in circles or to dead ends, so this is a depth-first search, the same on all ranks.
    fn way_back(&self, distances: &Column<f64>, target: Waypoint) -> Result<Route, Stop> {
        let (cx, trip, vertices) = (self.cx, self.trip, &self.cx.graph.vertices);
        let mut seen: HashSet<Ordinal> = trip.avoided.iter().copied().chain([trip.target]).collect();
        let before = |last: &Waypoint, seen: &HashSet<Ordinal>| {
            let earlier = self.arcs(self.view.reversed(), last.global).map(|(local, length)| Waypoint {
                distance: distances.get(local),
                length,
                global: vertices.chunks.start() + local,
                ordinal: vertices.ordinal(local),
            });
            let is_allowed = |ordinal| {
                !seen.contains(&ordinal) && (ordinal != trip.source || !trip.not_next.contains(&last.ordinal))
            };
            let earlier =
                earlier.filter(|stop| stop.distance + stop.length == last.distance && is_allowed(stop.ordinal));
            earlier.min_by(|a, b| a.distance.total_cmp(&b.distance))
        };
        let mut way = vec![target];
        while let Some(last) = way.last().filter(|last| last.ordinal != trip.source) {
            // A rank follows the route by itself for as long as that comes nearer.
            let nearer = |stop: &Waypoint| before(stop, &seen).filter(|next| next.distance < stop.distance);
            let own: Vec<Waypoint> = std::iter::successors(before(last, &seen), nearer).collect();
            let offers = cx.session.gather_values(own.last().map_or(f64::INFINITY, |stop| stop.distance))?;
            let best = (0..offers.len()).min_by(|&a, &b| offers[a].total_cmp(&offers[b]));
            let run = cx.session.gather_items(if best == Some(cx.session.rank()) { &own } else { &[] })?;
            seen.extend(run.iter().map(|stop| stop.ordinal));
            way.truncate(way.len() - usize::from(run.is_empty()));
            way.extend(run);
        }
        let lengths = [0.0].into_iter().chain(way.iter().rev().map(|stop| stop.length));
        Ok(way.iter().rev().map(|stop| stop.ordinal).zip(lengths).collect())
    }
}
