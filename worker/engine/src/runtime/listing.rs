//! Turns a bitmap into a list. A loop over each word's bits would mispredict at the end of every word.

use std::ops::Range;

use super::simd::vectorised;
use crate::base::Number;

/// For each byte, the places of its set bits.
static SET_BITS: [[u32; 8]; 256] = {
    let (mut table, mut at) = ([[0; 8]; 256], 0usize);
    while at < 256 * 8 {
        let (byte, bit) = (at / 8, at % 8);
        table[byte][(byte % (1 << bit)).count_ones() as usize] = bit as u32;
        at += 1;
    }
    table
};

/// The places of the set bits of `byte`, ascending, and then any numbers.
#[inline(always)]
pub(crate) fn set_bits(byte: u8) -> [u32; 8] {
    SET_BITS[usize::from(byte)]
}

/// Appends the members of some `words` of a bitmap, ascending. It asks twice for the `bits` of each.
pub(crate) fn list_members<N: Number>(words: Range<usize>, bits: impl Fn(usize) -> u64, list: &mut Vec<N>) {
    vectorised(
        #[inline(always)]
        || {
            let (mut filled, mut count) = (list.len(), 0);
            for word in words.clone() {
                count += bits(word).count_ones() as usize;
            }
            if count == 0 {
                return;
            }
            list.resize(filled + count + 72, N::new(0));
            let places: &mut [u32] = bytemuck::cast_slice_mut(list);
            for word in words {
                filled += write_members(64 * word as u32, bits(word), &mut places[filled..][..72]);
            }
            list.truncate(filled);
        },
    )
}

/// Writes at a fixed width, and returns how many of the `places` count.
#[inline(always)]
fn write_members(first: u32, mut bits: u64, places: &mut [u32]) -> usize {
    let (count, mut filled) = (bits.count_ones() as usize, 0);
    if count <= 4 {
        for place in &mut places[..4] {
            (*place, bits) = (first.wrapping_add(bits.trailing_zeros()), bits & bits.wrapping_sub(1));
        }
        return count;
    }
    for at in 0..8 {
        let byte = (bits >> (8 * at)) as u8;
        for (place, bit) in places[filled % 64..][..8].iter_mut().zip(set_bits(byte)) {
            *place = first + 8 * at + bit;
        }
        filled += byte.count_ones() as usize;
    }
    count
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_has_the_set_bits_at_any_density() {
        let scrambled = |at: u64| at.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(at as u32);
        let thinned = |at: u64| (0..at % 7).fold(!0, |word, more| word & scrambled(7 * at + more));
        let words: Vec<u64> = (0..200).map(thinned).chain([0, 1 << 63, !0 >> 8]).collect();
        let mut list = vec![7u32];
        list_members(1..words.len(), |word| words[word], &mut list);
        let members = (64..64 * words.len() as u32).filter(|&at| words[at as usize / 64] >> (at % 64) & 1 == 1);
        assert_eq!(list, [7].into_iter().chain(members).collect::<Vec<_>>());
    }
}
