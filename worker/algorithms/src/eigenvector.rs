//! Eigenvector centrality, as in NetworkX: the vector x of length 1 with λ·x(v) = Σ w(u, v)·x(u) over the edges into
//! v, for the greatest λ.
//!
//! Each step adds x to that sum. The shift leaves the eigenvector as it is, and stops a bipartite graph from swinging.

use gemel_engine::{Algorithm, Answer, Job, Settings, Stop, View};

use crate::common::iteration;

pub fn algorithm() -> Algorithm {
    let algorithm =
        Algorithm::new("eigenvector", "Score vertices by the scores of those that point to them", &["centrality"], run);
    iteration::with_parameters(algorithm).declared_steps_only().needing(|share| iteration::bytes(share, 2, View::Out))
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let along = iteration::along(job, settings)?;
    let (mut scores, mut next) = (job.column((job.vertex_count() as f64).sqrt().recip()), job.column(0.0));
    let mut eigenvalue = 0.0;
    let outcome = iteration::iterate(job, settings, || {
        let squares =
            job.sum_neighbours(View::Out, &scores, along, (&scores, &mut next), |_, sum, (score, next)| {
                *next = score + sum;
                *next * *next
            })?;
        eigenvalue = squares.sqrt() - 1.0;
        iteration::advance(job, &mut scores, &next, squares.sqrt())
    })?;
    Ok(outcome.record(job.scores(scores)?.with_figure("eigenvalue", eigenvalue)))
}
