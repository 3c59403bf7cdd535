//! Degrees: the arcs out of and into each vertex, or with `weighted` the sums of their weights. A loop counts once in
//! each; undirected, both are the neighbours.

use gemel_engine::{Algorithm, Along, Answer, Column, Job, Settings, Stop, View};

use crate::common;

pub fn algorithm() -> Algorithm {
    Algorithm::new("degree", "Count the arcs out of and into each vertex", &["out", "in"], run)
        .with(common::weighted_parameter())
        .declared_steps_only()
        .needing(|share| if share.settings.flag("weighted") && share.weighted { 40 } else { 8 } * share.vertices)
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    if common::uses_weights(job, settings)? {
        return job.scores(weights(job, View::Out)?)?.with_column(job, weights(job, View::In)?);
    }
    let (mut out, mut into) = (job.column(0), job.column(0));
    job.update(&job.all(), (&mut out, &mut into), |vertex, (out, into)| {
        (*out, *into) = (vertex.degree(View::Out), vertex.degree(View::In))
    })?;
    job.scores(out)?.with_column(job, into)
}

fn weights(job: &Job, view: View) -> Result<Column<f64>, Stop> {
    let mut sums = job.column(0.0);
    let overflows =
        job.sum_neighbours(view.reversed(), &job.column(1.0), Along::TimesWeight, &mut sums, |_, sum, own| {
            *own = sum;
            u64::from(sum.is_infinite())
        })?;
    if overflows == 0 { Ok(sums) } else { Err(common::weights_overflow()) }
}
