//! Katz centrality, as in NetworkX: the vector with x(v) = α·Σ w(u, v)·x(u) + β over the edges into v, scaled to
//! length 1.
//!
//! That is the sum, over all walks into v, of β·α^length. It exists only if α is below 1/λ, for the greatest
//! eigenvalue λ. The terms are added one length at a time, so their growth shows when it does not.

use std::ops::Bound::{Excluded, Unbounded};

use gemel_engine::{Algorithm, Answer, Job, Max, Parameter, Settings, Stop, View};

use crate::common::iteration;

/// Terms that have grown by this much are taken to grow for ever.
const RUNAWAY: f64 = 1e100;
/// So are those that have not shrunk in the second half of at least this many steps.
const TELLING_STEPS: usize = 100;

pub fn algorithm() -> Algorithm {
    let positive = (Excluded(0.0), Unbounded);
    let algorithm = Algorithm::new("katz", "Score vertices by the walks that end at them", &["centrality"], run)
        .with(Parameter::real("alpha", "What each edge of a walk multiplies its worth by", positive).default(0.1))
        .with(
            Parameter::real("beta", "The score that each vertex starts with; scaling cancels it", positive)
                .default(1.0),
        );
    iteration::with_parameters(algorithm).declared_steps_only().needing(|share| iteration::bytes(share, 3, View::Out))
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let (along, alpha) = (iteration::along(job, settings)?, settings.real("alpha")?);
    let (mut scores, mut term, mut next) = (job.column(1.0), job.column(1.0), job.column(0.0));
    let (mut totals, mut length) = (Vec::new(), 1.0);
    // No eigenvalue exceeds the k-th root of the greatest weight of walks of k edges into one vertex.
    let mut eigenvalue_bound = f64::INFINITY;
    let outcome = iteration::iterate(job, settings, || {
        let [total, squares] =
            job.sum_neighbours(View::Out, &term, along, (&mut next, &mut scores), |_, sum, (next, score)| {
                *next = alpha * sum;
                *score += *next;
                [*next, *score * *score]
            })?;
        std::mem::swap(&mut term, &mut next);
        totals.push(total);
        if totals.len().is_power_of_two() || total > RUNAWAY {
            let Max(greatest) = job.update(&job.all(), &term, |_, term| Max(term))?;
            eigenvalue_bound = eigenvalue_bound.min(greatest.powf(1.0 / totals.len() as f64) / alpha);
        }
        length = squares.sqrt();
        if total > RUNAWAY { Err(divergence(alpha, eigenvalue_bound)) } else { Ok(total / length) }
    })?;
    if !outcome.converged && totals.len() >= TELLING_STEPS && totals[totals.len() - 1] >= totals[totals.len() / 2] {
        return Err(divergence(alpha, eigenvalue_bound));
    }
    job.update(&job.all(), &mut scores, |_, score| *score /= length)?;
    Ok(outcome.record(job.scores(scores)?))
}

fn divergence(alpha: f64, eigenvalue_bound: f64) -> Stop {
    let advice = match format!("{:.1e}", 0.85 / eigenvalue_bound).parse::<f64>() {
        Ok(safe) if safe > 0.0 => format!("--alpha {safe:?} works"),
        _ => "it must be far smaller".into(),
    };
    Stop::unsuitable(format!("Katz centrality diverges on this graph with alpha {alpha:?}; {advice}"))
}
