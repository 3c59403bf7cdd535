//! The items that two ascending lists share.

/// The items of the longer list that are compared at once.
const BLOCK: usize = 8;
/// Where one list is this many times as long as the other, bisecting it beats walking it in blocks.
const BISECTED_RATIO: usize = 16 * BLOCK;

/// Calls `found` with the places in `a` and in `b` of each.
#[inline(always)]
pub fn intersect(a: &[u32], b: &[u32], mut found: impl FnMut(usize, usize)) {
    let is_swapped = a.len() > b.len();
    let (short, long) = if is_swapped { (b, a) } else { (a, b) };
    let (mut start, bisects) = (0, long.len() < BLOCK || long.len() > BISECTED_RATIO * short.len());
    for (i, &item) in short.iter().enumerate() {
        let j = if bisects {
            long.partition_point(|&other| other < item)
        } else {
            while long.get(start + BLOCK).is_some_and(|&other| other <= item) {
                start += BLOCK;
            }
            let first = start.min(long.len() - BLOCK);
            first + long[first..][..BLOCK].iter().map(|&other| u32::from(other < item)).sum::<u32>() as usize
        };
        if long.get(j) == Some(&item) {
            if is_swapped { found(j, i) } else { found(i, j) }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_of_any_lengths_give_the_places_of_what_they_share() {
        let mut random = fastrand::Rng::with_seed(1);
        let lengths = [0, 1, 2, 7, 8, 9, 16, 17, 100, 3000];
        for lengths in lengths.iter().flat_map(|&a| lengths.map(|b| [a, b])) {
            let [a, b] = lengths.map(|len| {
                let mut list = random.choose_multiple(0..2 * lengths[0].max(lengths[1]), len as usize);
                list.sort_unstable();
                list
            });
            let mut places = Vec::new();
            intersect(&a, &b, |i, j| places.push((i, j)));
            let shared =
                a.iter().enumerate().filter_map(|(i, item)| Some((i, b.iter().position(|other| other == item)?)));
            assert_eq!(places, shared.collect::<Vec<_>>(), "{lengths:?}");
        }
    }
}
