//! Harmonic centrality: for each vertex, the sum of 1/hops from every other vertex that reaches it.
//!
//! Many searches run at once, one bit each, after Then et al., "The More the Merrier: Efficient Multi-Source Graph
//! Traversal".

use std::array::from_fn;

use gemel_engine::{Algorithm, Answer, Column, Job, Ordinal, Over, Settings, Stop, View};

use crate::common::sources::{self, Sources};

const WORDS: usize = 4;
/// One bit for each source of a batch.
type Searches = [u64; WORDS];

pub fn algorithm() -> Algorithm {
    let algorithm = Algorithm::new("harmonic", "Measure how near each vertex is to all others", &["centrality"], run);
    sources::with_parameters(algorithm)
        .needing(|share| if share.low_degree && !share.skewed { 88 } else { 108 } * share.vertices)
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let (sources, mut centrality) = (Sources::new(job, settings)?, job.column(0.0));
    sources.in_batches(job, 64 * WORDS, |batch| search(job, batch, sources.scale, &mut centrality))?;
    job.scores(centrality)
}

fn search(job: &Job, sources: &[Ordinal], scale: f64, centrality: &mut Column<f64>) -> Result<(), Stop> {
    // For each vertex, the searches that have reached it, and those that did so in the last step.
    let mut reached = job.column([[0; WORDS]; 2]);
    for (bit, &source) in sources.iter().enumerate() {
        job.set(&mut reached, source, [from_fn(|word| u64::from(word == bit / 64) << (bit % 64)); 2]);
    }
    let (mut active, mut hops) = (job.frontier(sources)?, 0.0);
    while !active.is_empty() {
        hops += 1.0;
        let worth = scale / hops;
        active = job.process_edges(
            Over::new(View::Out, &active),
            (&mut reached, &mut *centrality),
            |_, ([_, fresh], _)| std::mem::take(fresh),
            |a: Searches, b| from_fn(|word| a[word] | b[word]),
            |_, arriving, ([seen, fresh], centrality)| {
                let new: Searches = from_fn(|word| arriving[word] & !seen[word]);
                if new == [0; WORDS] {
                    return false;
                }
                (*seen, *fresh) = (from_fn(|word| seen[word] | new[word]), from_fn(|word| fresh[word] | new[word]));
                *centrality += worth * f64::from(new.iter().map(|word| word.count_ones()).sum::<u32>());
                true
            },
        )?;
    }
    Ok(())
}
