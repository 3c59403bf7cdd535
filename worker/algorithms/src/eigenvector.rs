//! Eigenvector centrality, as in NetworkX: the vector x of length 1 with λ·x(v) = Σ w(u, v)·x(u) over the edges into
//! v, for the greatest λ.
//!
//! Each step adds x to that sum, with the mean weight as the unit. The shift leaves the eigenvector as it is, and stops
//! a bipartite graph from swinging.

use gemel_engine::{Algorithm, Along, Answer, Job, Settings, Stop, View};

use crate::common::iteration;

pub fn algorithm() -> Algorithm {
    let algorithm =
        Algorithm::new("eigenvector", "Score vertices by the scores of those that point to them", &["centrality"], run);
    iteration::with_start(iteration::with_parameters(algorithm))
        .declared_steps_only()
        .needing(|share| iteration::bytes(share, 2, View::Out))
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let along = iteration::along(job, settings)?;
    let cold = (job.vertex_count() as f64).sqrt().recip();
    let (mut scores, mut next) = (iteration::start_or(job, settings, cold, 2)?, job.column(0.0));
    let (unit, mut eigenvalue) = (if along == Along::TimesWeight { mean_weight(job)? } else { 1.0 }, 0.0);
    let outcome = iteration::iterate(job, settings, || {
        let squares =
            job.sum_neighbours(View::Out, &scores, along, (&scores, &mut next), |_, sum, (score, next)| {
                *next = score + sum / unit;
                *next * *next
            })?;
        eigenvalue = (squares.sqrt() - 1.0) * unit;
        iteration::advance(job, &mut scores, &next, squares.sqrt())
    })?;
    Ok(outcome.record(job.scores(scores)?.with_figure("eigenvalue", eigenvalue)))
}

/// 1 if there is no weight at all.
fn mean_weight(job: &Job) -> Result<f64, Stop> {
    let [weight, arcs] =
        job.sum_neighbours(View::Out, &job.column(1.0), Along::TimesWeight, (), |vertex, sum, ()| {
            [sum, vertex.degree(View::In).into()]
        })?;
    match weight {
        0.0 => Ok(1.0),
        f64::INFINITY => Err(Stop::unsuitable("the weights add up to more than a 64-bit real can hold; rescale them")),
        _ => Ok(weight / arcs),
    }
}
