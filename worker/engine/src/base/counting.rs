//! Small loops over lists that several parts share.

use std::ops::Add;

use super::number::Number;

/// Turns the counts of consecutive groups into the places at which those start, from `first`. Returns their end.
#[inline]
pub(crate) fn counts_to_starts<T: Copy + Add<Output = T>>(counts: &mut [T], first: T) -> T {
    counts.iter_mut().fold(first, |start, count| start + std::mem::replace(count, start))
}

/// The value that `sample` has most often, or else 0, and its share of the sample.
pub(crate) fn commonest<N: Number>(sample: impl Iterator<Item = N>) -> (N, f64) {
    let mut sample: Vec<N> = sample.collect();
    sample.sort_unstable();
    let longest = sample.chunk_by(|a, b| a == b).max_by_key(|same| same.len());
    longest.map_or((N::new(0), 0.0), |same| (same[0], same.len() as f64 / sample.len() as f64))
}

/// Moves the `items` that pass `test` to the front, and returns their number. Each is tested once, in order, and
/// without a branch.
#[inline(always)]
pub(crate) fn keep_at_front<T: Copy>(items: &mut [T], mut test: impl FnMut(T) -> bool) -> usize {
    let mut kept = 0;
    for at in 0..items.len() {
        let item = items[at];
        items[kept] = item;
        kept += usize::from(test(item));
    }
    kept
}
