//! Katz centrality, as in NetworkX: the vector with x(v) = α·Σ w(u, v)·x(u) + β over the edges into v, scaled to
//! length 1.
//!
//! That is the sum, over all walks into v, of β·α^length. It exists only if α is below 1/λ, for the greatest
//! eigenvalue λ. The terms are added one length at a time, so their growth shows when it does not.

use std::ops::Bound::{Excluded, Unbounded};

use gemel_engine::{Algorithm, Along, Answer, Column, Job, Max, Parameter, Settings, Stop, StopKind, View};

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
    iteration::with_start(iteration::with_parameters(algorithm))
        .declared_steps_only()
        .needing(|share| iteration::bytes(share, 3, View::Out))
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let (along, alpha) = (iteration::along(job, settings)?, settings.real("alpha")?);
    if let Some(start) = iteration::start(job, settings)? {
        match add_terms(job, settings, along, warm_start(job, along, alpha, start)?) {
            // Only the terms of a cold start tell which alpha would work.
            Err(stop) if stop.kind == StopKind::Unsuitable => {}
            outcome => return outcome,
        }
    }
    add_terms(job, settings, along, [job.column(1.0), job.column(1.0)])
}

/// The scores one step after `start`, and what that step added. Saved scores have lost their scale, so they get the
/// one at which x − αAx is 1 on average.
fn warm_start(job: &Job, along: Along, alpha: f64, mut start: Column<f64>) -> Result<[Column<f64>; 2], Stop> {
    let (mut known, mut term) = (job.column(0.0), job.column(0.0));
    job.update(&job.all(), (&start, &mut known), |_, (start, known)| *known = start.max(0.0))?;
    let [count, rest] = job.sum_neighbours(View::Out, &known, along, &start, |_, sum, start| {
        if start.is_nan() { [0.0; 2] } else { [1.0, start - alpha * sum] }
    })?;
    let scale = if rest > 0.0 { count / rest } else { 1.0 };
    job.update(&job.all(), &mut start, |_, start| *start = if start.is_nan() { 1.0 } else { scale * *start })?;
    job.sum_neighbours(View::Out, &start, along, (&start, &mut known, &mut term), |_, sum, (start, score, term)| {
        *score = alpha * sum + 1.0;
        *term = *score - start;
    })?;
    Ok([known, term])
}

/// `term` is the last that was added to `scores`.
fn add_terms(
    job: &Job,
    settings: &Settings,
    along: Along,
    [mut scores, mut term]: [Column<f64>; 2],
) -> Result<Answer, Stop> {
    let (alpha, mut next) = (settings.real("alpha")?, job.column(0.0));
    let (mut totals, mut length) = (Vec::new(), 1.0);
    // No eigenvalue exceeds the k-th root of the greatest weight of walks of k edges into one vertex.
    let mut eigenvalue_bound = f64::INFINITY;
    let outcome = iteration::iterate(job, settings, || {
        let [total, squares] =
            job.sum_neighbours(View::Out, &term, along, (&mut next, &mut scores), |_, sum, (next, score)| {
                *next = alpha * sum;
                *score += *next;
                [next.abs(), *score * *score]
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
