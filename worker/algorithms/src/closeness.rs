//! Closeness, as NetworkX has it after Wasserman and Faust: if r other vertices of the n reach a vertex, at distances that
//! add up to d, it has (r / d) · r / (n − 1). Distances are hops, or with `weighted` sums of weights.
//!
//! From a sample, r / d and r / (n − 1) are both taken among the sampled sources.

use gemel_engine::{Algorithm, Answer, Job, Settings, Stop};

use crate::common::sources::{self, Sources};
use crate::common::{self, nearness};

pub fn algorithm() -> Algorithm {
    let about = "Score each vertex by its mean distance from those that reach it";
    sources::with_parameters(Algorithm::new("closeness", about, &["centrality"], run))
        .with(common::weighted_parameter())
        .needing(|share| nearness::bytes(share, 2))
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let (sources, mut centrality) = (Sources::new(job, settings)?, job.column(0.0));
    let sums = nearness::sums(job, &sources, common::uses_weights(job, settings)?, |distance| [1.0, distance])?;
    let overflows = job.update(&job.all(), (&sums, &mut centrality), |vertex, ([reaching, total], centrality)| {
        let others = sources.count_without(vertex.ordinal()) as f64;
        *centrality = if total > 0.0 { reaching / total * (reaching / others) } else { 0.0 };
        u64::from(total.is_infinite() || centrality.is_infinite())
    })?;
    if overflows == 0 { job.scores(centrality) } else { Err(common::weights_overflow()) }
}
