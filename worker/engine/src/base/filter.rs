//! Loops whose loads need not wait for their stores.
//!
//! Cloud hosts often forbid the processor to guess that a load misses an earlier store. A store whose address depends
//! on a load then holds up every load after it, and cache misses no longer overlap. So these loops load a group first.

/// The members that `word` stands for as word number `at` of a bitmap.
#[inline(always)]
pub(crate) fn ones(at: usize, mut word: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let lowest = (word != 0).then(|| at as u32 * 64 + word.trailing_zeros());
        word &= word.wrapping_sub(1);
        lowest
    })
}

/// A bit for each of at most 64 `items`, set if it passes `test`. It reads forwards, which the processor foresees.
#[inline(always)]
pub(crate) fn mask_of<T: Copy>(items: &[T], mut test: impl FnMut(T) -> bool) -> u64 {
    let ((eights, rest), mut mask) = (items.as_chunks::<8>(), 0);
    for (at, &eight) in eights.iter().enumerate() {
        let mut byte = 0;
        for (bit, item) in eight.into_iter().enumerate() {
            byte |= u64::from(test(item)) << bit;
        }
        mask |= byte << (8 * at % 64);
    }
    rest.iter().zip(8 * eights.len()..).fold(mask, |mask, (&item, at)| mask | u64::from(test(item)) << (at % 64))
}

/// [`mask_of`] for a `test` that the compiler can make on several items at once.
#[inline(always)]
pub(crate) fn wide_mask_of<T: Copy>(items: &[T; 64], test: impl Fn(T) -> bool) -> u64 {
    let mut flags = [0u8; 64];
    for (flag, &item) in flags.iter_mut().zip(items) {
        *flag = u8::from(test(item)).wrapping_neg();
    }
    let [low, high]: [wide::u8x32; 2] = bytemuck::cast(flags);
    u64::from(high.to_bitmask()) << 32 | u64::from(low.to_bitmask())
}

/// A bit for each of at most 64 `items`, set if its offer is below what is `known` of it. It reads all before it compares any.
#[inline(always)]
pub(crate) fn lower_offers<T: Copy>(items: &[T], offers: &[f64; 64], known: impl Fn(T) -> f64) -> u64 {
    let (mut before, mut mask) = ([f64::NEG_INFINITY; 64], 0);
    match items.first_chunk::<64>() {
        Some(items) => (0..64).for_each(|at| before[at] = known(items[at])),
        None => before.iter_mut().zip(items).for_each(|(before, &item)| *before = known(item)),
    }
    for at in 0..64 {
        mask |= u64::from(offers[at] < before[at]) << at;
    }
    mask
}

/// Moves the `items` that pass `test` to the front, in order, and returns their number.
#[inline(always)]
pub(crate) fn keep_at_front<T: Copy>(items: &mut [T], mut test: impl FnMut(T) -> bool) -> usize {
    let mut kept = 0;
    for first in (0..items.len()).step_by(64) {
        for at in ones(first / 64, mask_of(&items[first..items.len().min(first + 64)], &mut test)) {
            items[kept] = items[at as usize];
            kept += 1;
        }
    }
    kept
}

/// Calls `visit` with each item, having loaded eight at a time.
#[inline(always)]
pub(crate) fn in_eights<T: Copy>(items: &[T], mut visit: impl FnMut(T)) {
    let (eights, rest) = items.as_chunks::<8>();
    for &[a, b, c, d, e, f, g, h] in eights {
        visit(a);
        visit(b);
        visit(c);
        visit(d);
        visit(e);
        visit(f);
        visit(g);
        visit(h);
    }
    rest.iter().copied().for_each(visit);
}
