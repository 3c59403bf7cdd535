//! Degrees: the arcs out of and into each vertex. A loop counts once in each; undirected, both are the neighbours.

use gemel_engine::{Algorithm, Answer, Job, Settings, Stop, View};

pub fn algorithm() -> Algorithm {
    Algorithm::new("degree", "Count the arcs out of and into each vertex", &["out", "in"], run)
        .declared_steps_only()
        .needing(|share| 8 * share.vertices)
}

fn run(job: &Job, _: &Settings) -> Result<Answer, Stop> {
    let (mut out, mut into) = (job.column(0), job.column(0));
    job.update(&job.all(), (&mut out, &mut into), |vertex, (out, into)| {
        (*out, *into) = (vertex.degree(View::Out), vertex.degree(View::In))
    })?;
    job.scores(out)?.with_column(job, into)
}
