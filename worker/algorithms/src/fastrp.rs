//! Embeddings by random projection, after Chen, Sultan, Tian, Chen and Skiena, "Fast and Accurate Network Embeddings via
//! Very Sparse Random Projection".
//!
//! Each vertex starts with a random vector N₀, whose items are 1 or −1 a sixth of the time each, and otherwise 0. Nᵢ is
//! the mean of Nᵢ₋₁ over a vertex's out-neighbours, or zero if it has none. The embedding is the sum over i from 1 of the
//! i-th of `iteration_weights` times Nᵢ scaled to length 1.

use gemel_engine::{Algorithm, Along, Answer, Column, Job, Parameter, Settings, Stop, View};

use crate::common::{self, random::Random};

/// A vector whose squared length is below this is zero but for rounding.
const NEGLIGIBLE: f64 = 1e-24;

pub fn algorithm() -> Algorithm {
    let weights = Parameter::reals("iteration_weights", "How much neighbours at 1, 2, ... hops count");
    Algorithm::new(
        "fastrp",
        "Give each vertex a vector, so that similar vertices get similar ones",
        &["embedding"],
        run,
    )
    .with(Parameter::integer("dimensions", "The length of the vectors", 1..=1024).default(128))
    .with(weights.default("0,1,1"))
    .with(common::seed_parameter("Chooses the first vectors"))
    .with(common::weighted_parameter())
    .declared_steps_only()
    .needing(|share| {
        let dimensions = share.settings.integer("dimensions").unwrap_or(0) as u64;
        8 * (2 * dimensions + 3) * share.vertices + share.sum_bytes(View::In, share.settings.flag("weighted"))
    })
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let (dimensions, weights) = (settings.integer("dimensions")? as u64, settings.reals("iteration_weights"));
    let (seed, all) = (settings.integer("seed")?, job.all());
    let along = if common::uses_weights(job, settings)? { Along::TimesWeight } else { Along::Same };
    let mut degrees = job.column(0.0);
    let overflows = job.sum_neighbours(View::In, &job.column(1.0), along, &mut degrees, |_, sum, degree| {
        *degree = if sum > 0.0 { sum } else { 1.0 };
        u64::from(sum.is_infinite())
    })?;
    if overflows > 0 || weights.iter().map(|weight| weight.abs()).sum::<f64>().is_infinite() {
        return Err(common::weights_overflow());
    }
    let columns = || (0..dimensions).map(|_| job.column(0.0)).collect::<Vec<Column<f64>>>();
    let (mut vectors, mut embedding, mut next) = (columns(), columns(), job.column(0.0));
    for (dimension, items) in (0..).zip(&mut vectors) {
        job.update(&all, items, |vertex, item| {
            *item = match Random::new(seed, u64::from(vertex.ordinal()) << 32 | dimension).bits() % 6 {
                0 => 1.0,
                1 => -1.0,
                _ => 0.0,
            }
        })?;
    }
    for (iteration, &weight) in weights.iter().enumerate() {
        let mut squares = job.column(0.0);
        for items in &mut vectors {
            job.sum_neighbours(
                View::In,
                items,
                along,
                (&degrees, &mut next, &mut squares),
                |_, sum, (degree, next, square)| {
                    *next = sum / degree;
                    *square += *next * *next;
                },
            )?;
            std::mem::swap(items, &mut next);
        }
        job.update(&all, &mut squares, |_, square| {
            *square = if *square > NEGLIGIBLE { weight / square.sqrt() } else { 0.0 }
        })?;
        for (items, sums) in vectors.iter().zip(&mut embedding).filter(|_| weight != 0.0) {
            job.update(&all, (items, &squares, sums), |_, (item, scale, sum)| *sum += scale * item)?;
        }
        job.report_progress((iteration + 1) as f64 / weights.len() as f64, "");
    }
    drop(vectors);
    Ok(job.lists(embedding)?.with_iterations(weights.len() as u64, true))
}
