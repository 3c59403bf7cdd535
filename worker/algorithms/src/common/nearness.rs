//! Sums over sources of some function of the distance from each, for the centralities that measure nearness.
//!
//! By hops, many searches run at once, one bit each, after Then et al., "The More the Merrier: Efficient Multi-Source
//! Graph Traversal". By weights, and where searches are so deep that they seldom meet, each thread has a source.

use std::array::from_fn;

use gemel_engine::{Along, Column, Job, Lengths, Ordinal, Over, Reduce, Share, Stop, View};

use super::search;
use super::sources::{BATCH_SOURCES, Sources};

/// The searches of a batch take a bit each, in at most this many words.
const MOST_WORDS: usize = 4;

/// What [`sums`] takes, with `width` sums for each vertex.
pub fn bytes(share: &Share, width: u64) -> u64 {
    let (is_weighted, is_deep) = (share.settings.flag("weighted") && share.weighted, share.low_degree && !share.skewed);
    match share.search_bytes(false).filter(|_| is_weighted || is_deep) {
        Some(bytes) => share.threads * (bytes + 8 * width * share.vertices) + 8 * share.vertices,
        None if is_weighted => (8 * width + if is_deep { 16 } else { 56 }) * share.vertices,
        None => {
            (8 * width
                + if is_deep {
                    80
                } else if share.skewed {
                    140
                } else {
                    100
                })
                * share.vertices
        }
    }
}

/// For each vertex, the sum of `worth` over its distances from those other `sources` that reach it.
pub fn sums<const N: usize>(
    job: &Job,
    sources: &Sources,
    weighted: bool,
    worth: impl Fn(f64) -> [f64; N] + Sync,
) -> Result<Column<[f64; N]>, Stop> {
    let (lengths, len) = (Lengths { weighted, lists_arcs: false }, job.vertex_count() as usize);
    if (weighted || job.is_low_degree()) && job.can_search_on_each_thread(lengths, (8 * N * len) as u64) {
        let mut threads = job.per_thread(|| job.array::<[f64; N]>(len))?;
        sources.in_batches(job, BATCH_SOURCES, |batch| {
            job.each_search(batch, lengths, &mut threads, |sums, reached| {
                for number in reached.vertices[1..].iter().map(|&number| number as usize) {
                    sums[number] = sums[number].merge(worth(reached.distances[number]));
                }
            })
        })?;
        return job.column_from(super::parallel::add_up(job, threads)?);
    }
    let mut sums = job.column([0.0; N]);
    sources.in_batches(job, if weighted { 1 } else { 64 * MOST_WORDS }, |batch| {
        if !weighted {
            let search = if batch.len() <= 64 { by_bits::<N, 1> } else { by_bits::<N, MOST_WORDS> };
            return search(job, batch, &worth, &mut sums);
        }
        let distances = search::distances::<f64>(job, batch, View::Out, Along::PlusWeight, None)?;
        job.update(&job.all_but(batch)?, (&distances, &mut sums), |_, (distance, sum)| {
            *sum = if distance.is_finite() { sum.merge(worth(distance)) } else { *sum }
        })
    })?;
    Ok(sums)
}

fn by_bits<const N: usize, const WORDS: usize>(
    job: &Job,
    sources: &[Ordinal],
    worth: &dyn Fn(f64) -> [f64; N],
    sums: &mut Column<[f64; N]>,
) -> Result<(), Stop> {
    // For each vertex, the searches that have reached it, and those that did so in the last step.
    let mut reached = job.column([[0u64; WORDS]; 2]);
    for (bit, &source) in sources.iter().enumerate() {
        job.set(&mut reached, source, [from_fn(|word| u64::from(word == bit / 64) << (bit % 64)); 2]);
    }
    let (mut active, mut hops) = (job.frontier(sources)?, 0.0);
    while !active.is_empty() {
        hops += 1.0;
        let worth = worth(hops);
        active = job.process_edges(
            Over::new(View::Out, &active),
            (&mut reached, &mut *sums),
            |_, ([_, fresh], _)| std::mem::replace(fresh, [0; WORDS]),
            |a: [u64; WORDS], b| from_fn(|word| a[word] | b[word]),
            |_, arriving, ([seen, fresh], sums)| {
                let new: [u64; WORDS] = from_fn(|word| arriving[word] & !seen[word]);
                if new == [0; WORDS] {
                    return false;
                }
                (*seen, *fresh) = (from_fn(|word| seen[word] | new[word]), from_fn(|word| fresh[word] | new[word]));
                let count = f64::from(new.iter().map(|word| word.count_ones()).sum::<u32>());
                *sums = sums.merge(worth.map(|worth| worth * count));
                true
            },
        )?;
    }
    Ok(())
}
