//! Sorts one rank's arcs into rows and merges repeats, a bucket at a time.

use std::ops::Range;

use super::options::{Merge, overflowing_sum};
use super::shuffle::ArcRun;
use crate::base::{Budget, Pages, Reservation, Stop, Weights, Width, counts_to_starts, sort_row};
use crate::graph::{Csr, RowLengths};
use crate::partition::Bands;
use crate::runtime::Session;

/// The buckets that are sorted at once.
pub(crate) const BUCKETS_PER_THREAD: usize = 8;

/// The bytes for each arc of a bucket that is being sorted.
pub(crate) fn sorting_bytes(weight_bytes: u64) -> u64 {
    4 + weight_bytes + [0, 8, 16][weight_bytes.div_ceil(4).min(2) as usize]
}

/// A neighbour above a weight, in one integer that sorts by both.
trait WeightedArc: Copy + Default + Ord {
    const GREATEST: Self;

    fn new(neighbour: u32, weight: f64) -> Self;
    fn neighbour(self) -> u32;
    fn weight(self) -> f64;
}

macro_rules! weighted_arc {
    ($whole:ty, $real:ty, $bits:ty, $signed:ty) => {
        impl WeightedArc for $whole {
            const GREATEST: Self = Self::MAX;

            #[inline(always)]
            fn new(neighbour: u32, weight: f64) -> Self {
                // Negative reals are in reverse order, and their sign bit would put them last.
                let bits = (weight as $real).to_bits();
                let flipped = (bits as $signed >> (<$bits>::BITS - 1)) as $bits | 1 << (<$bits>::BITS - 1);
                Self::from(neighbour) << <$bits>::BITS | Self::from(bits ^ flipped)
            }

            #[inline(always)]
            fn neighbour(self) -> u32 {
                (self >> <$bits>::BITS) as u32
            }

            #[inline(always)]
            fn weight(self) -> f64 {
                let flipped = (!self as $signed >> (<$bits>::BITS - 1)) as $bits | 1 << (<$bits>::BITS - 1);
                <$real>::from_bits(self as $bits ^ flipped).into()
            }
        }
    };
}

weighted_arc!(u64, f32, u32, i32);
weighted_arc!(u128, f64, u64, i64);

pub(crate) struct Assembled {
    pub rows: Csr,
    pub differing_weights: bool,
}

/// The merged rows of one bucket.
struct Sorted {
    neighbours: Vec<u32>,
    /// In the width in which they are stored.
    weights: Vec<u8>,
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
    let (mut lengths, mut differing_weights) = (Vec::new(), false);

    let bucket_arcs = session.tuning().bucket_arcs as usize;
    // A rank's arcs may all lie in a few buckets, so each rank cuts its own rounds.
    while session.any(lengths.len() < buckets.len())? {
        let (mut round, mut arcs) = (lengths.len()..lengths.len(), bucket_arcs);
        while round.end < buckets.len() && arcs <= BUCKETS_PER_THREAD * session.threads() * bucket_arcs {
            arcs += runs.iter().map(|run| run.bucket(round.end).len()).sum::<usize>();
            round.end += 1;
        }
        let outcomes = session.try_map(round.clone(), |bucket| {
            let mut lengths = vec![0; buckets.range(bucket).len()];
            let sorted = sort_bucket(budget, &runs, bucket, buckets.range(bucket), &mut lengths, (width, merge))?;
            Ok((sorted, RowLengths::of(budget, &lengths)?))
        })?;
        let (sorted, of_round): (Vec<_>, Vec<_>) = outcomes.into_iter().unzip();
        lengths.extend(of_round);
        runs.iter_mut().for_each(|run| run.release_before(round.end));
        // That frees only whole huge pages, of which a small run has none.
        runs.retain(|run| run.has_arcs_from(round.end));
        differing_weights |= sorted.iter().any(|bucket| bucket.differing_weights);

        let count: usize = sorted.iter().map(|bucket| bucket.neighbours.len()).sum();
        let (mut neighbours, mut bytes) = (neighbours.grow(count)?, weights.bytes.grow(count * width.bytes())?);
        let copies = sorted.into_iter().filter_map(|bucket| {
            let count = bucket.neighbours.len();
            Some((bucket, neighbours.split_off_mut(..count)?, bytes.split_off_mut(..count * width.bytes())?))
        });
        session.map(copies, |(bucket, neighbours, bytes)| {
            neighbours.copy_from_slice(bytemuck::cast_slice(&bucket.neighbours));
            bytes.copy_from_slice(&bucket.weights[..bytes.len()]);
        })?;
    }
    if merge == Merge::Sum {
        if weights.range(0..neighbours.len()).any(|weight| !weight.is_finite()) {
            return Err(overflowing_sum());
        }
        weights = Weights::narrowest(budget, weights.range(0..neighbours.len()))?;
    }
    Ok(Assembled { rows: Csr::new(budget, lengths, neighbours, weights)?, differing_weights })
}

/// Sorts a bucket's arcs, and leaves the length of each of its `rows` in `lengths`.
fn sort_bucket(
    budget: &Budget,
    runs: &[ArcRun],
    bucket: usize,
    rows: Range<u32>,
    lengths: &mut [u32],
    (width, merge): (Width, Merge),
) -> Result<Sorted, Stop> {
    let count: usize = runs.iter().map(|run| run.bucket(bucket).len()).sum();
    let reservation = budget.reserve(count as u64 * sorting_bytes(width.bytes() as u64))?;
    let mut sorted =
        Sorted { neighbours: Vec::new(), weights: Vec::new(), differing_weights: false, _reservation: reservation };
    if count == 0 {
        return Ok(sorted);
    } else if width == Width::Unit {
        let (mut neighbours, ends) = group_by_row(runs, bucket, rows, |neighbour, _, _| neighbour);
        if sort_rows(&mut neighbours, &ends, lengths, u32::MAX, |a, b| a == b) {
            let (mut start, mut kept) = (0, 0);
            for (length, end) in lengths.iter_mut().zip(ends) {
                let (first, mut last) = (kept, None);
                for at in start..end {
                    let neighbour = neighbours[at];
                    neighbours[kept] = neighbour;
                    kept += usize::from(last.replace(neighbour) != Some(neighbour));
                }
                (*length, start) = ((kept - first) as u32, end);
            }
            neighbours.truncate(kept);
        }
        sorted.neighbours = neighbours;
    } else if width == Width::F64 {
        let grouped = group_by_row(runs, bucket, rows, |neighbour, run, at| u128::new(neighbour, run.weights.get(at)));
        sorted.merge_repeats(grouped, lengths, width, merge);
    } else {
        let grouped = group_by_row(runs, bucket, rows, |neighbour, run, at| u64::new(neighbour, run.weights.get(at)));
        sorted.merge_repeats(grouped, lengths, width, merge);
    }
    Ok(sorted)
}

impl Sorted {
    fn merge_repeats<A: WeightedArc>(
        &mut self,
        (mut arcs, ends): (Vec<A>, Vec<usize>),
        lengths: &mut [u32],
        width: Width,
        merge: Merge,
    ) {
        let (mut neighbours, mut weights) = (vec![0; arcs.len()], vec![0; arcs.len() * width.bytes()]);
        // Repeats come in order of weight, so that a sum does not depend on which rank read which.
        if !sort_rows(&mut arcs, &ends, lengths, A::GREATEST, |a, b| a.neighbour() == b.neighbour()) {
            neighbours.iter_mut().zip(&arcs).for_each(|(neighbour, arc)| *neighbour = arc.neighbour());
            arcs.iter().enumerate().for_each(|(at, arc)| width.write(&mut weights, at, arc.weight()));
            (self.neighbours, self.weights) = (neighbours, weights);
            return;
        }
        let (mut start, mut kept) = (0, 0);
        for (length, end) in lengths.iter_mut().zip(ends) {
            let (row, first) = (&arcs[start..end], kept);
            for repeats in row.chunk_by(|a, b| a.neighbour() == b.neighbour()) {
                let mut weight = repeats[0].weight();
                if let [_, .., last] = repeats {
                    self.differing_weights |= weight != last.weight();
                    weight = match merge {
                        Merge::Min => weight,
                        Merge::Max => last.weight(),
                        Merge::Sum => repeats.iter().map(|arc| arc.weight()).sum(),
                    };
                }
                neighbours[kept] = repeats[0].neighbour();
                width.write(&mut weights, kept, weight);
                kept += 1;
            }
            (*length, start) = ((kept - first) as u32, end);
        }
        neighbours.truncate(kept);
        (self.neighbours, self.weights) = (neighbours, weights);
    }
}

/// Sorts the rows that have these `ends`, and notes their `lengths`. Tells whether any has a repeat.
fn sort_rows<T: Copy + Ord>(
    items: &mut [T],
    ends: &[usize],
    lengths: &mut [u32],
    greatest: T,
    same: impl Fn(T, T) -> bool + Copy,
) -> bool {
    let (mut start, mut has_repeat) = (0, false);
    for (length, &end) in lengths.iter_mut().zip(ends) {
        has_repeat |= sort_row(items, start..end, greatest, same);
        (*length, start) = ((end - start) as u32, end);
    }
    has_repeat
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

#[cfg(test)]
mod tests {
    use super::WeightedArc;

    #[test]
    fn packed_arcs_sort_by_neighbour_and_then_by_weight() {
        fn check<A: WeightedArc>() {
            let arcs = [(0, -1e30f32), (0, -0.5), (0, 0.0), (0, 0.25), (0, 3e9), (1, -2.0), (u32::MAX, 1.0)]
                .map(|(to, weight)| (to, f64::from(weight)));
            let packed = arcs.map(|(to, weight)| A::new(to, weight));
            assert!(packed.is_sorted());
            assert_eq!(packed.map(|arc| (arc.neighbour(), arc.weight())), arcs);
        }
        check::<u64>();
        check::<u128>();
    }
}
