//! The items that two ascending lists share.

/// Calls `found` with the places in `a` and in `b` of each.
#[inline(always)]
pub fn intersect(a: &[u32], b: &[u32], mut found: impl FnMut(usize, usize)) {
    let is_swapped = a.len() > b.len();
    let (short, long) = if is_swapped { (b, a) } else { (a, b) };
    let (mut i, mut j, skips) = (0, 0, long.len() > 16 * short.len());
    while i < short.len() {
        if skips {
            j += long[j..].partition_point(|&item| item < short[i]);
        }
        let Some(&item) = long.get(j) else { return };
        if item == short[i] {
            if is_swapped { found(j, i) } else { found(i, j) }
        }
        (i, j) = (i + usize::from(short[i] <= item), j + usize::from(item <= short[i]));
    }
}
