//! Sorts one rank's arcs into rows and merges repeats, a bucket at a time.

use std::ops::Range;

use super::options::{Merge, overflowing_sum};
use super::shuffle::ArcRun;
use crate::base::{Budget, Pages, Reservation, Stop, Weights, Width, counts_to_starts};
use crate::graph::Csr;
use crate::partition::Bands;
use crate::runtime::Session;

/// The buckets that are sorted at once.
pub(crate) const BUCKETS_PER_THREAD: usize = 8;

/// The bytes for each arc of a bucket that is being sorted.
pub(crate) fn sorting_bytes(weighted: bool) -> u64 {
    if weighted { 28 } else { 4 }
}

pub(crate) struct Assembled {
    pub rows: Csr,
    pub differing_weights: bool,
}

/// The merged rows of one bucket.
struct Sorted {
    neighbours: Vec<u32>,
    /// Empty if no weights are kept.
    weights: Vec<f64>,
    differing_weights: bool,
    _reservation: Reservation,
}

/// Collective only for its checkpoints.
pub(crate) fn rows(
    session: &Session,
    mut runs: Vec<ArcRun>,
    buckets: &Bands,
    width: Width,
    merge: Merge,
) -> Result<Assembled, Stop> {
    let budget = session.budget();
    let width = if merge == Merge::Sum { Width::F64 } else { width };
    let most: usize = runs.iter().map(|run| run.arcs.len()).sum();
    let mut neighbours = Pages::with_capacity(budget, most + Csr::SPARE)?;
    let mut weights = Weights { width, bytes: Pages::with_capacity(budget, most * width.bytes())? };
    let mut lengths = Pages::<u32>::zeroed(budget, buckets.range(buckets.len() - 1).end as usize)?;
    let mut differing_weights = false;

    let round = BUCKETS_PER_THREAD * session.all_reduce(session.threads(), usize::max)?;
    for first in (0..buckets.len()).step_by(round) {
        let round = first..buckets.len().min(first + round);
        let mut rest = &mut lengths[buckets.range(first).start as usize..];
        let parts =
            round.clone().filter_map(|bucket| Some((bucket, rest.split_off_mut(..buckets.range(bucket).len())?)));
        let sorted = session.try_map(parts, |(bucket, lengths)| {
            sort_bucket(budget, &runs, bucket, buckets.range(bucket), lengths, (width != Width::Unit).then_some(merge))
        })?;
        runs.iter_mut().for_each(|run| run.release_before(round.end));
        differing_weights |= sorted.iter().any(|bucket| bucket.differing_weights);

        let count: usize = sorted.iter().map(|bucket| bucket.neighbours.len()).sum();
        let (mut neighbours, mut bytes) = (neighbours.grow(count)?, weights.bytes.grow(count * width.bytes())?);
        let copies = sorted.into_iter().filter_map(|bucket| {
            let count = bucket.neighbours.len();
            Some((bucket, neighbours.split_off_mut(..count)?, bytes.split_off_mut(..count * width.bytes())?))
        });
        session.map(copies, |(bucket, neighbours, bytes)| {
            neighbours.copy_from_slice(bytemuck::cast_slice(&bucket.neighbours));
            bucket.weights.iter().enumerate().for_each(|(at, &weight)| width.write(bytes, at, weight));
        })?;
        session.checkpoint()?;
    }
    drop(runs);
    if merge == Merge::Sum {
        if weights.range(0..neighbours.len()).any(|weight| !weight.is_finite()) {
            return Err(overflowing_sum());
        }
        weights = Weights::narrowest(budget, weights.range(0..neighbours.len()))?;
    }
    Ok(Assembled { rows: Csr::new(budget, &lengths, neighbours, weights)?, differing_weights })
}

/// Sorts a bucket's arcs, and leaves the length of each of its `rows` in `lengths`. `merge` is `None` without weights.
fn sort_bucket(
    budget: &Budget,
    runs: &[ArcRun],
    bucket: usize,
    rows: Range<u32>,
    lengths: &mut [u32],
    merge: Option<Merge>,
) -> Result<Sorted, Stop> {
    let count: usize = runs.iter().map(|run| run.bucket(bucket).len()).sum();
    let reservation = budget.reserve(count as u64 * sorting_bytes(merge.is_some()))?;
    let mut sorted =
        Sorted { neighbours: Vec::new(), weights: Vec::new(), differing_weights: false, _reservation: reservation };
    let Some(merge) = merge else {
        let (mut neighbours, ends) = group_by_row(runs, bucket, rows, |neighbour, _, _| neighbour);
        let (mut start, mut kept) = (0, 0);
        for (length, end) in lengths.iter_mut().zip(ends) {
            neighbours[start..end].sort_unstable();
            let (first, mut last) = (kept, None);
            for at in start..end {
                let neighbour = neighbours[at];
                neighbours[kept] = neighbour;
                kept += usize::from(last.replace(neighbour) != Some(neighbour));
            }
            (*length, start) = ((kept - first) as u32, end);
        }
        neighbours.truncate(kept);
        sorted.neighbours = neighbours;
        return Ok(sorted);
    };
    let (mut arcs, ends) = group_by_row(runs, bucket, rows, |neighbour, run, at| (neighbour, run.weights.get(at)));
    sorted.neighbours.reserve_exact(count);
    sorted.weights.reserve_exact(count);
    let mut start = 0;
    for (length, end) in lengths.iter_mut().zip(ends) {
        arcs[start..end].sort_unstable_by_key(|arc| arc.0);
        for repeats in arcs[start..end].chunk_by_mut(|a, b| a.0 == b.0) {
            // In order of weight, so that a sum does not depend on which rank read which repeat.
            repeats.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
            let (least, greatest) = (repeats[0].1, repeats[repeats.len() - 1].1);
            sorted.differing_weights |= least != greatest;
            sorted.neighbours.push(repeats[0].0);
            sorted.weights.push(match merge {
                Merge::Min => least,
                Merge::Max => greatest,
                Merge::Sum => repeats.iter().map(|arc| arc.1).sum(),
            });
            *length += 1;
        }
        start = end;
    }
    Ok(sorted)
}

/// A counting sort by row: one item for each arc of the bucket, and where each row's items end.
fn group_by_row<T: Copy + Default>(
    runs: &[ArcRun],
    bucket: usize,
    rows: Range<u32>,
    item: impl Fn(u32, &ArcRun, usize) -> T,
) -> (Vec<T>, Vec<usize>) {
    let mut next = vec![0; rows.len()];
    for run in runs {
        run.arcs[run.bucket(bucket)].iter().for_each(|[row, _]| next[(row - rows.start) as usize] += 1);
    }
    let count = counts_to_starts(&mut next, 0);
    let mut items = vec![T::default(); count];
    for run in runs {
        for (at, &[row, neighbour]) in run.bucket(bucket).zip(&run.arcs[run.bucket(bucket)]) {
            let next = &mut next[(row - rows.start) as usize];
            items[*next] = item(neighbour, run, at);
            *next += 1;
        }
    }
    (items, next)
}
