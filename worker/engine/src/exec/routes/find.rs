//! Finds routes by the method that the planner chooses.

use super::bidirectional::Bidirectional;
use super::trip::{Route, Trip};
use super::widening;
use crate::base::{Stop, View};
use crate::exec::context::Context;
use crate::plan::Method;

/// The trips that a thread makes between two checkpoints.
const TRIPS_PER_THREAD: usize = 16;

/// Collective: what `keep` makes of a shortest route for each of `trips`.
pub(crate) fn find_routes<R: Send>(
    cx: &Context,
    view: View,
    weighted: bool,
    trips: &[Trip],
    keep: impl Fn(Route) -> R + Sync,
) -> Result<Vec<R>, Stop> {
    cx.require_memory()?;
    let (session, graph, planner, weighted) = (cx.session, cx.graph, cx.planner, weighted && cx.is_weighted());
    if weighted {
        cx.refuse_negative_weights()?;
    }
    let checked = |route: Route| match route.iter().map(|stop| stop.1).sum::<f64>() {
        length if length.is_finite() => Ok(keep(without_circles(route))),
        _ => Err(Stop::route_overflow()),
    };
    let (method, mut found) = (session.follow(planner.route(graph.offload.is_some())), Vec::new());
    let threads = if method == Method::Bidirectional { session.threads().min(trips.len()) } else { 0 };
    let mut searches: Vec<_> =
        (0..threads).map(|_| Bidirectional::new(graph, planner, view, weighted).into()).collect();
    for batch in trips.chunks((TRIPS_PER_THREAD * threads).max(1)) {
        if method == Method::Bidirectional {
            let before = work_of(&searches);
            let routes = session.map_with(&mut searches, batch, |search, &trip| {
                search.route(session, trip)?.map(checked).transpose()
            })?;
            let after = work_of(&searches);
            session.report_step(method, after[0] - before[0], after[1] - before[1]);
            session.checkpoint()?;
            for (route, &trip) in routes.into_iter().zip(batch) {
                let by_whole_search = || {
                    if session.control.is_attempt() && planner.repays_all_threads() {
                        return Err(Stop::cancelled());
                    }
                    session.follow(planner.far_route());
                    checked(widening::route(cx, view, weighted, trip, None)?)
                };
                found.push(route?.map_or_else(by_whole_search, Ok)?);
            }
        } else {
            found.push(checked(widening::route(cx, view, weighted, batch[0], planner.first_radius(weighted))?)?);
        }
        if found.len() < trips.len() {
            session.control.progress(found.len() as f64 / trips.len() as f64, "");
        }
    }
    Ok(found)
}

fn work_of(searches: &[crossbeam_utils::CachePadded<Bidirectional>]) -> [u64; 2] {
    [0, 1].map(|at| searches.iter().map(|search| search.work[at]).sum())
}

/// Where edges weigh 0, the two halves of a route may have a vertex in common.
fn without_circles(route: Route) -> Route {
    let (mut places, mut simple) = (foldhash::HashMap::<_, usize>::default(), Route::new());
    for stop in route {
        match places.get(&stop.0).filter(|&&at| simple.get(at).is_some_and(|earlier| earlier.0 == stop.0)) {
            Some(&at) => simple.truncate(at + 1),
            None => {
                places.insert(stop.0, simple.len());
                simple.push(stop);
            }
        }
    }
    simple
}
