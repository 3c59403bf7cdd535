//! Sets of small integers, one bit each.

use std::ops::Range;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::budget::Budget;
use super::filter::{keep_at_front, ones};
use super::number::Number;
use super::pages::Pages;
use super::shared::atomic_u64;
use super::stop::Stop;

/// A bitmap; it derefs to its 64-bit words.
pub(crate) struct Bitmap(Pages<u64>);

impl Bitmap {
    pub fn empty(budget: &Budget, len: usize) -> Result<Self, Stop> {
        Pages::zeroed(budget, len.div_ceil(64)).map(Self)
    }

    /// For a loop that writes every word.
    pub fn unfilled(budget: &Budget, len: usize) -> Result<Self, Stop> {
        Pages::unfilled(budget, len.div_ceil(64)).map(Self)
    }

    pub fn full(budget: &Budget, len: usize) -> Result<Self, Stop> {
        let mut bits = Self::empty(budget, len)?;
        bits.fill(!0);
        if let Some(last) = bits.last_mut() {
            *last >>= len.wrapping_neg() % 64;
        }
        Ok(bits)
    }

    pub fn copy_of(budget: &Budget, words: &[u64]) -> Result<Self, Stop> {
        Pages::copy_of(budget, words).map(Self)
    }

    #[inline(always)]
    pub fn insert(&mut self, index: impl Number) {
        self[index.get() as usize / 64] |= 1 << (index.get() % 64);
    }

    #[inline(always)]
    pub fn remove(&mut self, index: impl Number) {
        self[index.get() as usize / 64] &= !(1 << (index.get() % 64));
    }

    pub fn count(&self) -> usize {
        self.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn members<N: Number>(&self) -> impl Iterator<Item = N> + '_ {
        self.iter().enumerate().flat_map(|(at, &word)| ones(at, word)).map(N::new)
    }

    pub fn shared(&mut self) -> SharedBits<'_> {
        SharedBits(atomic_u64(self))
    }

    pub fn bytes(&self) -> u64 {
        self.0.bytes()
    }
}

impl Deref for Bitmap {
    type Target = [u64];

    #[inline(always)]
    fn deref(&self) -> &[u64] {
        &self.0
    }
}

impl DerefMut for Bitmap {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u64] {
        &mut self.0
    }
}

#[inline(always)]
pub(crate) fn has(words: &[u64], index: impl Number) -> bool {
    words[index.get() as usize / 64] >> (index.get() % 64) & 1 == 1
}

/// A bitmap that several threads write.
#[derive(Clone, Copy)]
pub(crate) struct SharedBits<'a>(pub &'a [AtomicU64]);

impl SharedBits<'_> {
    #[inline(always)]
    pub fn has(self, index: impl Number) -> bool {
        self.0[index.get() as usize / 64].load(Relaxed) >> (index.get() % 64) & 1 == 1
    }

    /// Adds `index`, and tells whether this call was the one that did.
    #[inline(always)]
    pub fn claim(self, index: impl Number) -> bool {
        let bit = 1 << (index.get() % 64);
        !self.has(index) && self.0[index.get() as usize / 64].fetch_or(bit, Relaxed) & bit == 0
    }

    /// Moves those of `indexes` that `claim_alone` adds to the front, and returns their number.
    pub fn keep_claimed(self, indexes: &mut [impl Number]) -> usize {
        keep_at_front(indexes, |index| self.claim_alone(index))
    }

    /// A cheaper `claim` for a thread that is alone in writing this word.
    #[inline(always)]
    pub fn claim_alone(self, index: impl Number) -> bool {
        let (word, bit) = (&self.0[index.get() as usize / 64], 1 << (index.get() % 64));
        let before = word.load(Relaxed);
        word.store(before | bit, Relaxed);
        !before & bit != 0
    }
}

/// For each word of a bitmap, how many members come before it.
pub(crate) struct RankIndex(Pages<u32>);

impl RankIndex {
    pub fn of(budget: &Budget, words: &[u64]) -> Result<Self, Stop> {
        let mut ranks = Pages::zeroed(budget, words.len())?;
        let mut before = 0;
        for (rank, word) in ranks.iter_mut().zip(words) {
            *rank = before;
            before += word.count_ones();
        }
        Ok(Self(ranks))
    }

    /// How many members of `words` are below `index`.
    #[inline(always)]
    pub fn below(&self, words: &[u64], index: impl Number) -> u32 {
        let at = index.get() as usize / 64;
        self.0[at] + (words[at] & ((1 << (index.get() % 64)) - 1)).count_ones()
    }

    pub fn bytes(&self) -> u64 {
        self.0.bytes()
    }
}

/// The members of a bitmap that lie in `range`, ascending.
#[inline]
pub(crate) fn members_within(bits: &[u64], range: Range<u32>) -> impl Iterator<Item = u32> {
    let members = words(range.start as usize..range.end as usize).flat_map(|word| ones(word, bits[word]));
    members.filter(move |member| range.contains(member))
}

/// The words of a local bitmap that hold `vertices`, which start at a multiple of 64.
pub(crate) fn words(vertices: Range<usize>) -> Range<usize> {
    vertices.start / 64..vertices.end.div_ceil(64)
}
