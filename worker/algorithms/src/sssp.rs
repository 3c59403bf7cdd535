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
    .needing(|share| 9 * share.vertices + share.weighted_search_bytes() + search::answer_bytes(share))
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let limit = settings.has("max_distance").then(|| settings.real("max_distance")).transpose()?;
    search::answer(job, settings, Along::PlusWeight, limit)
}
