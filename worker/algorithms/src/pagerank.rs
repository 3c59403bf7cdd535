//! PageRank: the share of its time that a walker spends at each vertex, if it follows a random out-edge with the
//! probability `damping` and otherwise jumps to a random vertex, or to one of `sources`.
//!
//! rank(v) = damping · Σ rank(u) · w(u, v) / w(u) + (1 − damping + damping · sunk) · teleport(v), where w(u) is the
//! weight out of u, and `sunk` the rank of the vertices that have none. Ranks start at 1/n, or at `start_from`, and sum to 1.

use std::collections::BTreeMap;

use gemel_engine::{Algorithm, Along, Answer, Columns, Job, Ordinal, Parameter, Settings, Stop, Vertex, View};

use crate::common::iteration;

pub fn algorithm() -> Algorithm {
    let algorithm =
        Algorithm::new("pagerank", "Rank vertices by the time that a random walker spends at them", &["rank"], run)
            .with(Parameter::real("damping", "The chance of following an edge", 0.0..=1.0).default(0.85))
            .with(Parameter::integer("iterations", "Run exactly this many steps", 0..=u32::MAX.into()))
            .with(Parameter::vertices("sources", "Teleport only to these vertices"))
            .with(Parameter::reals("source_weights", "Their shares of the teleport, in the same order"));
    iteration::with_start(iteration::with_parameters(algorithm)).declared_steps_only().needing(|share| {
        let is_plain = !(share.weighted && share.settings.flag("weighted") || share.settings.has("sources"));
        iteration::bytes(share, if is_plain { 2 } else { 4 }, View::Out)
    })
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let (along, sources) = (iteration::along(job, settings)?, settings.vertices("sources"));
    let (uniform, shares) = (1.0 / job.vertex_count() as f64, teleport_shares(settings)?);
    if along == Along::Same && sources.is_empty() {
        return rank(job, settings, along, (), move |vertex, ()| (vertex.degree(View::Out).into(), uniform));
    }
    let mut out_weight = job.column(0.0);
    job.sum_neighbours(View::In, &job.column(1.0), along, &mut out_weight, |_, sum, weight| *weight = sum)?;
    let mut teleport = job.column(if sources.is_empty() { uniform } else { 0.0 });
    shares.into_iter().for_each(|(source, share)| job.set(&mut teleport, source, share));
    rank(job, settings, along, (&out_weight, &teleport), |_, row| row)
}

/// The share of the teleport that each of the `sources` gets.
fn teleport_shares(settings: &Settings) -> Result<BTreeMap<Ordinal, f64>, Stop> {
    let (sources, weights) = match settings.has("source_weights") {
        true => (settings.listed_vertices("sources"), settings.reals("source_weights")),
        false => (settings.vertices("sources"), vec![1.0; settings.vertices("sources").len()]),
    };
    let total: f64 = weights.iter().sum();
    if sources.len() != weights.len()
        || weights.iter().any(|&weight| weight < 0.0 || !(weight / total).is_finite() || total.is_infinite())
    {
        return Err(Stop::invalid("source_weights needs one number for each of sources, none below 0 and some above"));
    }
    let mut shares = BTreeMap::new();
    sources.iter().zip(weights).for_each(|(&source, weight)| *shares.entry(source).or_default() += weight / total);
    Ok(shares)
}

/// `read` gives a vertex's weight out and its share of the teleport, from its row of `given`.
fn rank<C: Columns + Copy>(
    job: &Job,
    settings: &Settings,
    along: Along,
    given: C,
    read: impl Fn(Vertex, C::Row<'_>) -> (f64, f64) + Sync + Copy,
) -> Result<Answer, Stop> {
    // One column holds the ranks in the form in which they cross edges: divided by the weight out, if there is any.
    let divisor = |out_weight: f64| if out_weight > 0.0 { out_weight } else { 1.0 };
    let sunk_part = |rank: f64, out_weight: f64| if out_weight > 0.0 { 0.0 } else { rank };
    let (damping, uniform) = (settings.real("damping")?, 1.0 / job.vertex_count() as f64);
    let (mut shares, mut next) = (iteration::start_or(job, settings, uniform, 1)?, job.column(0.0));
    let mut sunk = job.update(&job.all(), (&mut shares, given), move |vertex, (share, given)| {
        let (start, (out_weight, _)) = (*share, read(vertex, given));
        *share = start / divisor(out_weight);
        sunk_part(start, out_weight)
    })?;
    // The change of a step decides when to stop, and shows an overflow of weights. Measuring it costs a tenth of the time.
    let needs_change = !settings.has("iterations") || along != Along::Same;
    let outcome = iteration::iterate(job, settings, || {
        let jumping = 1.0 - damping + damping * sunk;
        let advance = move |sum: f64, (out_weight, teleport): (f64, f64), next: &mut f64| {
            let rank = damping * sum + jumping * teleport;
            *next = rank / divisor(out_weight);
            (rank, out_weight)
        };
        let mut change = 0.0;
        if needs_change {
            let columns = (&shares, &mut next, given);
            [change, sunk] =
                job.sum_neighbours(View::Out, &shares, along, columns, move |vertex, sum, (share, next, given)| {
                    let (rank, out_weight) = advance(sum, read(vertex, given), next);
                    [(rank - share * divisor(out_weight)).abs(), sunk_part(rank, out_weight)]
                })?;
        } else {
            sunk = job.sum_neighbours(
                View::Out,
                &shares,
                along,
                (&mut next, given),
                move |vertex, sum, (next, given)| {
                    let (rank, out_weight) = advance(sum, read(vertex, given), next);
                    sunk_part(rank, out_weight)
                },
            )?;
        }
        std::mem::swap(&mut shares, &mut next);
        Ok(change)
    })?;
    // On a fleet the result may need its room.
    drop(next);
    job.update(&job.all(), (&mut shares, given), move |vertex, (share, given)| {
        *share *= divisor(read(vertex, given).0)
    })?;
    Ok(outcome.record(job.scores(shares)?))
}
