//! Harmonic centrality: for each vertex, the sum of 1/distance from every other vertex that reaches it. Distances are
//! hops, or with `weighted` sums of weights.

use gemel_engine::{Algorithm, Answer, Job, Settings, Stop};

use crate::common::sources::{self, Sources};
use crate::common::{self, nearness};

pub fn algorithm() -> Algorithm {
    let algorithm = Algorithm::new("harmonic", "Measure how near each vertex is to all others", &["centrality"], run);
    sources::with_parameters(algorithm).with(common::weighted_parameter()).needing(|share| nearness::bytes(share, 1))
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let (sources, mut centrality) = (Sources::new(job, settings)?, job.column(0.0));
    let sums = nearness::sums(job, &sources, common::uses_lengths(job, settings)?, |distance| [distance.recip()])?;
    let overflows = job.update(&job.all(), (&sums, &mut centrality), |_, ([sum], centrality)| {
        *centrality = sources.scale * sum;
        u64::from(centrality.is_infinite())
    })?;
    if overflows == 0 { job.scores(centrality) } else { Err(common::weights_overflow()) }
}
