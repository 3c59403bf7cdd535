//! Distances between pairs: for each of `pairs`, in their order, the least total weight of a route from the first vertex
//! to the second, or with `hops` the least number of edges.

use gemel_engine::{Algorithm, Along, Answer, Job, Parameter, Route, Settings, Stop, TableColumn, Trip};

use crate::common::search;

/// A source with this many targets gets one search of the whole graph.
const MANY_TARGETS: usize = 64;

pub fn algorithm() -> Algorithm {
    Algorithm::new("distances", "Find the distance between each of some pairs of vertices", &["distance"], run)
        .keyed_by(&["source", "target"])
        .with(Parameter::pairs("pairs", "The pairs to measure").required())
        .with(Parameter::flag("hops", "Count edges, and ignore their weights"))
        .with(search::direction_parameter())
        .lowest_first()
        .for_small_questions()
        .needing(|share| share.route_bytes(share.settings.count("pairs") != 2))
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let (view, weighted) = (search::view(settings)?, !settings.flag("hops"));
    let mut rows: Vec<_> = settings.pairs("pairs").iter().map(|&pair| (pair, f64::INFINITY)).collect();
    let (mut by_source, mut others): (Vec<_>, Vec<_>) = (rows.iter_mut().collect(), Vec::new());
    by_source.sort_by_key(|row| row.0[0]);
    for same in by_source.chunk_by_mut(|a, b| a.0[0] == b.0[0]) {
        if same.len() < MANY_TARGETS {
            others.extend(same);
            continue;
        }
        let along = if weighted { Along::PlusWeight } else { Along::PlusOne };
        let all = search::distances::<f64>(job, &[same[0].0[0]], view, along, None)?;
        let found = job.get_each(&all, &same.iter().map(|row| row.0[1]).collect::<Vec<_>>())?;
        same.iter_mut().zip(found).for_each(|(row, distance)| row.1 = distance);
    }
    let length = |route: Route| route.iter().map(|stop| stop.1).reduce(|a, b| a + b).unwrap_or(f64::INFINITY);
    let trips: Vec<_> = others.iter().map(|row| Trip::new(row.0[0], row.0[1])).collect();
    others.into_iter().zip(job.routes(view, weighted, &trips, length)?).for_each(|(row, distance)| row.1 = distance);

    let reached = rows.iter().filter(|row| row.1.is_finite()).count() as u64;
    let own = &rows[..if job.rank() == 0 { rows.len() } else { 0 }];
    let ends = [TableColumn::Vertex(&|row: &([u32; 2], f64)| row.0[0]), TableColumn::Vertex(&|row| row.0[1])];
    Ok(job.table(own, &ends, &[TableColumn::Real(&|row| row.1)])?.with_figure("reached", reached))
}
