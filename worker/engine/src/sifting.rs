//! Filtering a list in place where the outcome of each test is too random for a branch.

/// Moves the `items` that pass `test` to the front, and returns their number. Each is tested once, in order.
#[inline(always)]
pub(crate) fn keep_at_front(items: &mut [u32], mut test: impl FnMut(u32) -> bool) -> usize {
    let mut kept = 0;
    for at in 0..items.len() {
        let item = items[at];
        items[kept] = item;
        kept += usize::from(test(item));
    }
    kept
}
