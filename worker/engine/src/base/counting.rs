//! Small loops over lists that several parts share.

use std::ops::Add;

use super::number::Number;

/// Turns the counts of consecutive groups into the places at which those start, from `first`. Returns their end.
#[inline]
pub(crate) fn counts_to_starts<T: Copy + Add<Output = T>>(counts: &mut [T], first: T) -> T {
    counts.iter_mut().fold(first, |start, count| start + std::mem::replace(count, start))
}

/// The value that `sample` has most often, or else 0.
pub(crate) fn commonest<N: Number>(sample: impl Iterator<Item = N>) -> N {
    let mut sample: Vec<N> = sample.collect();
    sample.sort_unstable();
    let longest = sample.chunk_by(|a, b| a == b).max_by_key(|same| same.len());
    longest.map_or(N::new(0), |same| same[0])
}
