//! Breadth-first search: the least number of edges on a route from `source` to each vertex. With several
//! `sources` it is that from the nearest, which is named too; ties go to the smallest id.

use gemel_engine::{Algorithm, Along, Answer, Job, Parameter, Settings, Stop};

use crate::common::search;

pub fn algorithm() -> Algorithm {
    search::with_parameters(Algorithm::new("bfs", "Count the hops from a source to every vertex", &["depth"], run))
        .with(Parameter::integer("max_depth", "Go no further than this many hops", 0..=u32::MAX.into()))
        .with(search::reached_parameter())
        .declared_steps_only()
        .needing(|share| 4 * share.vertices + share.level_bytes() + 48 * 1024 + search::answer_bytes(share))
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let limit = settings.has("max_depth").then(|| settings.integer("max_depth")).transpose()?.map(|limit| limit as u32);
    search::answer(job, settings, Along::PlusOne, limit)
}
