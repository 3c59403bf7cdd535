//! Shortest distances: the least total weight of a route from `source` to each vertex. No weight may be negative.
//! With several `sources` it is that from the nearest, which is named too; ties go to the smallest id.

use gemel_engine::{Algorithm, Along, Answer, Job, Parameter, Settings, Stop};

use crate::common::search;

pub fn algorithm() -> Algorithm {
    search::with_parameters(Algorithm::new(
        "sssp",
        "Find the shortest distance from a source to every vertex",
        &["distance"],
        run,
    ))
    .with(Parameter::real("max_distance", "Go no further than this distance", 0.0..))
    .with(search::reached_parameter())
    .declared_steps_only()
    .needing(|share| {
        // Where there are hubs or long rows, nearly every vertex waits at once, and some several times.
        let queued = if share.low_degree && !share.skewed {
            (share.arcs.saturating_sub(share.vertices) / 5).min(2 * share.vertices)
        } else {
            (share.arcs / 6).clamp(share.vertices, 2 * share.vertices)
        };
        9 * share.vertices + u64::from(share.weighted) * 24 * queued + search::nearest_bytes(share)
    })
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let limit = settings.has("max_distance").then(|| settings.real("max_distance")).transpose()?;
    search::answer(job, settings, Along::PlusWeight, limit)
}
