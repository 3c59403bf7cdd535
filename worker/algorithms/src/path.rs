//! Shortest paths from `source` to `target`: the vertices of one in order, each with its distance so far; or the `count`
//! shortest that repeat no vertex.
//!
//! After Yen, "Finding the K Shortest Loopless Paths in a Network": the next route follows an earlier one for a while,
//! leaves it by an edge that no such route has taken, and then goes the shortest way.

use gemel_engine::{Algorithm, Answer, Job, Ordinal, Parameter, Route, Settings, Stop, Trip, View};

use crate::common::search;

pub fn algorithm() -> Algorithm {
    Algorithm::new("path", "List the shortest path between two vertices", &["distance"], run)
        .with(search::source_parameter())
        .with(search::direction_parameter())
        .with(Parameter::vertex("target", "The vertex to end at").required())
        .with(Parameter::integer("count", "List this many shortest routes, and number them", 1..=1000))
        .with_optional_column("route")
        .lowest_first()
        .for_small_questions()
        .needing(|share| share.route_bytes(share.settings.has("count")))
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let (trip, view) = (Trip::new(settings.vertex("source")?, settings.vertex("target")?), search::view(settings)?);
    let count = if settings.has("count") { settings.integer("count")? as usize } else { 1 };
    let routes: Vec<_> =
        shortest(job, view, trip, count)?.iter().map(|route| with_distances(route).collect()).collect();
    let first = routes.first().map_or(&[][..], Vec::as_slice);
    let answer = match settings.has("count") {
        true => job.numbered_routes(&routes)?.with_figure("routes", routes.len() as u64),
        false => job.route(first)?,
    };
    Ok(match first.last() {
        Some(&(_, length)) => answer.with_figure("distance", length).with_figure("hops", first.len() as u64 - 1),
        None => answer.with_warning("there is no route from the source to the target"),
    })
}

fn with_distances(route: &Route) -> impl Iterator<Item = (Ordinal, f64)> {
    route.iter().scan(0.0, |distance, &(stop, length)| {
        *distance += length;
        Some((stop, *distance))
    })
}

fn shortest(job: &Job, view: View, trip: Trip, count: usize) -> Result<Vec<Route>, Stop> {
    let length = |route: &Route| route.iter().map(|stop| stop.1).sum::<f64>();
    // Each has the place at which it leaves the route that it came from. Leaving it sooner would give nothing new.
    let mut candidates = job.routes(view, true, &[trip], |route| (route, 0))?;
    candidates.retain(|(route, _)| !route.is_empty());
    let (mut found, mut held) = (Vec::<Route>::new(), job.reserve(0)?);
    while !candidates.is_empty() {
        let (last, left_at) = candidates.remove(0);
        found.push(last.clone());
        if found.len() == count {
            break;
        }
        let stops: Vec<Ordinal> = last.iter().map(|stop| stop.0).collect();
        let mut taken = vec![Vec::new(); stops.len() - 1];
        for route in &found {
            let shared = route.iter().zip(&stops).take_while(|(stop, other)| stop.0 == **other).count();
            taken.iter_mut().zip(&route[1..]).take(shared).for_each(|(taken, next)| taken.push(next.0));
        }
        let leaving = |at: usize| Trip::new(stops[at], trip.target).avoiding(&stops[..at], &taken[at]);
        for places in (left_at..taken.len()).collect::<Vec<_>>().chunks(64) {
            let rests =
                job.routes(view, true, &places.iter().map(|&at| leaving(at)).collect::<Vec<_>>(), |rest| rest)?;
            let rests = places.iter().zip(rests).filter(|(_, rest)| !rest.is_empty());
            candidates.extend(rests.map(|(&at, rest)| ([&last[..=at], &rest[1..]].concat(), at)));
            candidates.sort_by_cached_key(|(route, _)| length(route).to_bits());
            candidates.truncate(count - found.len());
        }
        let routes = found.iter().chain(candidates.iter().map(|candidate| &candidate.0));
        held.resize(routes.map(|route| size_of_val(&route[..]) as u64).sum())?;
        job.report_progress(found.len() as f64 / count as f64, "");
    }
    match found.iter().all(|route| length(route).is_finite()) {
        true => Ok(found),
        false => Err(Stop::route_overflow()),
    }
}
