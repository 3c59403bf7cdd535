//! Sorts the many short rows of a graph, on which a general sort would spend its time in wrong guesses at branches.

use std::hint::select_unpredictable;
use std::ops::Range;

// Sorting networks with the fewest comparisons.
const FOUR: [[usize; 2]; 5] = [[0, 1], [2, 3], [0, 2], [1, 3], [1, 2]];
#[rustfmt::skip]
const EIGHT: [[usize; 2]; 19] = [
    [0, 2], [1, 3], [4, 6], [5, 7], [0, 4], [1, 5], [2, 6], [3, 7], [0, 1], [2, 3],
    [4, 5], [6, 7], [2, 4], [3, 5], [1, 4], [3, 6], [1, 2], [3, 4], [5, 6],
];

/// Sorts one `row` of `items`, none of which is above `greatest`. Tells whether two that follow each other are the `same`.
#[inline(always)]
pub(crate) fn sort_row<T: Copy + Ord>(
    items: &mut [T],
    row: Range<usize>,
    greatest: T,
    same: impl Fn(T, T) -> bool,
) -> bool {
    let (items, len) = (&mut items[row.start..], row.len());
    if let Some(window) = items.first_chunk_mut::<4>().filter(|_| len <= 4) {
        return by_network(window, len, greatest, FOUR, same);
    }
    if let Some(window) = items.first_chunk_mut::<8>().filter(|_| len <= 8) {
        return by_network(window, len, greatest, EIGHT, same);
    }
    items[..len].sort_unstable();
    items[..len].windows(2).fold(false, |any, pair| any | same(pair[0], pair[1]))
}

/// The items of the `window` from `len` on stay as they are.
#[inline(always)]
fn by_network<T: Copy + Ord, const N: usize, const STEPS: usize>(
    window: &mut [T; N],
    len: usize,
    greatest: T,
    network: [[usize; 2]; STEPS],
    same: impl Fn(T, T) -> bool,
) -> bool {
    let mut sorted = *window;
    for (at, item) in sorted.iter_mut().enumerate() {
        *item = select_unpredictable(at < len, *item, greatest);
    }
    for [low, high] in network {
        let (a, b) = (sorted[low], sorted[high]);
        (sorted[low], sorted[high]) = (select_unpredictable(b < a, b, a), select_unpredictable(b < a, a, b));
    }
    for at in 0..N {
        window[at] = select_unpredictable(at < len, sorted[at], window[at]);
    }
    (1..N).fold(false, |any, at| any | (at < len) & same(sorted[at - 1], sorted[at]))
}

#[cfg(test)]
mod tests {
    use super::sort_row;

    /// A network that sorts all sequences of zeros and ones sorts any.
    #[test]
    fn every_row_of_bits_is_sorted_and_its_surroundings_are_kept() {
        for (len, bits) in (0..=10).flat_map(|len| (0..1u32 << 11).map(move |bits| (len, bits))) {
            let mut items: Vec<u32> = (0..11).map(|at| bits >> at & 1).collect();
            let mut expected = items.clone();
            expected[1..1 + len].sort();
            let has_repeat = expected[1..1 + len].windows(2).any(|pair| pair[0] == pair[1]);
            assert_eq!(sort_row(&mut items, 1..1 + len, 1, |a, b| a == b), has_repeat);
            assert_eq!(items, expected);
        }
    }
}
