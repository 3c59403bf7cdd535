//! One thread's pending vertices, in a radix heap that hands out the nearest ones a batch at a time.
//!
//! The key is the bits of the distance, so the buckets are as fine as the distances are close, whatever the
//! unit or the spread of the weights. After Ahuja, Mehlhorn, Orlin and Tarjan, "Faster Algorithms for the Shortest Path
//! Problem".

use crate::base::{in_eights, ones};
use crate::partition::Local;

const DIGIT_BITS: u32 = 6;
const SLOTS: usize = 1 << DIGIT_BITS;
const LEVELS: usize = u64::BITS.div_ceil(DIGIT_BITS) as usize;
/// The lowest key of a queue that is empty.
pub(crate) const NO_KEY: u64 = u64::MAX;

/// A vertex, and the key with which it was queued. If its distance has another by now, a later entry stands for it.
#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
pub(crate) struct Queued {
    pub local: Local,
    pub key: u64,
}

/// Ordered as the distances are, but for negative ones, which all count as 0.
#[inline(always)]
pub(crate) fn key_of(distance: f64) -> u64 {
    (distance.to_bits() as i64).max(0) as u64
}

/// The least distance that has this key.
pub(crate) fn distance_of(key: u64) -> f64 {
    f64::from_bits(key)
}

pub(crate) struct RadixHeap {
    /// An entry's level is its highest digit that differs from this, and its slot that digit. One whose key is lower
    /// is filed as if it had this one.
    floor: u64,
    slots: Box<[Vec<Queued>; LEVELS * SLOTS]>,
    /// For each level, a bit for each slot that has an entry.
    occupied: [u64; LEVELS],
    len: usize,
    spare: Vec<Queued>,
}

impl RadixHeap {
    pub fn new() -> Self {
        Self { floor: 0, slots: Box::new([const { Vec::new() }; _]), occupied: [0; LEVELS], len: 0, spare: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// A list may have twice the room that it fills.
    pub fn bytes(&self) -> u64 {
        (2 * self.len * size_of::<Queued>()) as u64
    }

    #[inline(always)]
    pub fn extend(&mut self, entries: &[Queued]) {
        let (floor, slots, occupied) = (self.floor, &mut *self.slots, &mut self.occupied);
        for entries in entries.chunks(64) {
            let mut places = [0u16; 64];
            for (place, entry) in places.iter_mut().zip(entries) {
                let key = entry.key.max(floor);
                let level = ((key ^ floor) | 1).ilog2() / DIGIT_BITS;
                *place = (level as usize * SLOTS + (key >> (level * DIGIT_BITS)) as usize % SLOTS) as u16;
            }
            let mut entries = entries.iter();
            in_eights(
                &places[..entries.len()],
                #[inline(always)]
                |place| {
                    occupied[usize::from(place) / SLOTS] |= 1 << (usize::from(place) % SLOTS);
                    slots[usize::from(place)].push(entries.next().copied().unwrap_or_default());
                },
            );
        }
        self.len += entries.len();
    }

    /// The level and the slot of the nearest entries, and the least key that they can be filed under.
    #[inline(always)]
    fn first(&self) -> Option<(usize, usize, u64)> {
        let level = self.occupied.iter().position(|&slots| slots != 0)?;
        let (slot, shift) = (self.occupied[level].trailing_zeros(), level as u32 * DIGIT_BITS);
        Some((level, slot as usize, ((self.floor >> shift) & !(SLOTS as u64 - 1) | u64::from(slot)) << shift))
    }

    /// About the least key.
    pub fn lowest(&self) -> u64 {
        self.first().map_or(NO_KEY, |(.., key)| key)
    }

    /// Replaces `batch` by about the `wanted` nearest entries, or by all of the lowest key, unless they lie beyond `bound`.
    #[inline(always)]
    pub fn take(&mut self, wanted: usize, bound: u64, batch: &mut Vec<Queued>) {
        batch.clear();
        while batch.len() < wanted
            && let Some((level, slot, least)) = self.first().filter(|&(.., least)| least <= bound)
        {
            let entries = &mut self.slots[level * SLOTS + slot];
            if level > 0 && entries.len() > 2 * wanted {
                if !batch.is_empty() {
                    break;
                }
                self.split(level, slot, least);
                continue;
            }
            // What the batch leads to may be as near as its first slot.
            self.floor = if batch.is_empty() { least } else { self.floor };
            self.len -= entries.len();
            batch.append(entries);
            self.occupied[level] &= !(1 << slot);
            if entries.capacity() > 1024 {
                *entries = Vec::new();
            }
        }
    }

    /// Spreads the nearest slot, whose keys are filed under at `least` this one, over the levels below.
    #[inline(always)]
    fn split(&mut self, level: usize, slot: usize, least: u64) {
        let mut entries = std::mem::replace(&mut self.slots[level * SLOTS + slot], std::mem::take(&mut self.spare));
        self.occupied[level] &= !(1 << slot);
        self.floor = entries.iter().map(|entry| entry.key).min().unwrap_or(least).max(least);
        self.len -= entries.len();
        self.extend(&entries);
        entries.clear();
        entries.shrink_to(1024);
        self.spare = entries;
    }

    /// Moves all entries to `all`, and starts afresh.
    pub fn drain_into(&mut self, all: &mut Vec<Queued>) {
        for (level, occupied) in self.occupied.iter_mut().enumerate() {
            ones(level, std::mem::take(occupied)).for_each(|slot| all.append(&mut self.slots[slot as usize]));
        }
        (self.floor, self.len) = (0, 0);
    }

    /// Makes room for keys from `key` on, which other threads or ranks are about to cause. Filed under a higher floor
    /// they would lose their order.
    pub fn lower_floor(&mut self, key: u64) {
        if key >= self.floor {
            return;
        }
        // Seen from there, all that lay on lower levels shares the old floor's slot.
        let level = ((key ^ self.floor).ilog2() / DIGIT_BITS) as usize;
        let slot = (self.floor >> (level as u32 * DIGIT_BITS)) as usize % SLOTS;
        let (below, from_level) = self.slots.split_at_mut(level * SLOTS);
        for (lower, occupied) in self.occupied[..level].iter_mut().enumerate() {
            ones(lower, std::mem::take(occupied)).for_each(|at| from_level[slot].append(&mut below[at as usize]));
        }
        self.occupied[level] |= u64::from(!from_level[slot].is_empty()) << slot;
        self.floor = key;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_below_those_already_taken_come_in_order_once_the_floor_is_lowered() {
        let (mut random, mut heap, mut batch) = (fastrand::Rng::with_seed(1), RadixHeap::new(), Vec::new());
        let mut waiting = Vec::new();
        for _ in 0..300 {
            let from = 1000.0 * random.f64();
            let more = (0..20).map(|_| Queued { local: Local(0), key: key_of(from + 50.0 * random.f64()) });
            let more: Vec<_> = more.collect();
            heap.lower_floor(key_of(from));
            heap.extend(&more);
            waiting.extend(more.iter().map(|entry| entry.key));
            waiting.sort_unstable();
            for _ in 0..random.usize(..15) {
                heap.take(1, NO_KEY, &mut batch);
                let mut keys: Vec<u64> = batch.iter().map(|entry| entry.key).collect();
                keys.sort_unstable();
                assert!(keys.len() <= 2 && waiting.drain(..keys.len()).eq(keys));
            }
            assert_eq!(heap.len(), waiting.len());
        }
    }
}
