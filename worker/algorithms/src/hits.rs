//! HITS, as in NetworkX: a vertex's authority is the sum of the hub scores that point to it, and its hub score the sum
//! of the authorities that it points to. Each is scaled to sum to 1.

use gemel_engine::{Algorithm, Along, Answer, Column, Job, Settings, Stop, View};

use crate::common::iteration;

pub fn algorithm() -> Algorithm {
    let algorithm = Algorithm::new("hits", "Score vertices as hubs and as authorities", &["hub", "authority"], run);
    iteration::with_parameters(algorithm)
        .declared_steps_only()
        .needing(|share| iteration::bytes(share, 3, View::Out).max(iteration::bytes(share, 3, View::In)))
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let (along, uniform) = (iteration::along(job, settings)?, 1.0 / job.vertex_count() as f64);
    let (mut hubs, mut authorities, mut sums) = (job.column(uniform), job.column(uniform), job.column(0.0));
    let outcome = iteration::iterate(job, settings, || {
        let change = half_step(job, (View::Out, along), &hubs, &mut sums, &mut authorities)?;
        Ok(change + half_step(job, (View::In, along), &authorities, &mut sums, &mut hubs)?)
    })?;
    Ok(outcome.record(job.scores(hubs)?.with_column(job, authorities)?))
}

/// Makes `to` the scaled sums of `from`, and returns its change. Without edges all vertices stay alike.
fn half_step(
    job: &Job,
    (view, along): (View, Along),
    from: &Column<f64>,
    sums: &mut Column<f64>,
    to: &mut Column<f64>,
) -> Result<f64, Stop> {
    let total = job.sum_neighbours(view, from, along, &mut *sums, |_, sum, kept| {
        *kept = sum;
        sum
    })?;
    if total == 0.0 { Ok(0.0) } else { iteration::advance(job, to, sums, total) }
}
