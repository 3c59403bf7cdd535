//! Gemini's edge layout: for every vertex of the graph, its neighbours on this rank.
//!
//! One structure serves as the bitmap-assisted CSR of a push, which looks rows up, and as the doubly compressed CSC
//! of a pull, which walks the rows that exist.

use std::ops::Range;

use crate::base::{Bitmap, Budget, Pages, RankIndex, Stop, Weights, has, mask_of, prefetch};
use crate::partition::{Global, Local};
use crate::plan::LOW_DEGREE;

/// Unused entries after the last neighbour, so that short rows can be copied at a fixed width.
pub(crate) const PADDING: usize = 8;

pub(crate) struct Csr {
    /// The global numbers of the rows that have any neighbour.
    pub present: Bitmap,
    /// Where most rows are empty only the others have a slot in `starts` and `first`: their rank in `present`.
    ranks: Option<RankIndex>,
    /// The low halves of the rows' 64-bit offsets; `carries` lists the slots at which the high half goes up.
    starts: Pages<u32>,
    carries: Vec<usize>,
    /// Each row's first neighbour once more: most bottom-up searches need no other, and so read sequentially.
    first: Pages<Local>,
    /// Local numbers, ascending within a row, which puts hubs first.
    pub neighbours: Pages<Local>,
    pub weights: Weights,
}

/// The lengths of consecutive rows, from a multiple of 64. An empty row takes one bit.
pub(crate) struct RowLengths {
    present: Bitmap,
    /// Those above zero.
    lengths: Pages<u32>,
}

impl RowLengths {
    pub fn of(budget: &Budget, all: &[u32]) -> Result<Self, Stop> {
        let mut present = Bitmap::empty(budget, all.len())?;
        present.iter_mut().zip(all.chunks(64)).for_each(|(word, all)| *word = mask_of(all, |length| length > 0));
        let (mut lengths, mut next) = (Pages::unfilled(budget, present.count() + 1)?, 0);
        for &length in all {
            lengths[next] = length;
            next += usize::from(length > 0);
        }
        lengths.truncate(next);
        Ok(Self { present, lengths })
    }

    pub fn arcs(&self) -> usize {
        self.lengths.iter().map(|&length| length as usize).sum()
    }

    #[inline(always)]
    fn each(&self, skips_empty: bool, mut take: impl FnMut(u32)) {
        if skips_empty {
            return self.lengths.iter().copied().for_each(take);
        }
        let mut next = 0;
        for word in self.present.iter() {
            for is_present in (0..64).map(|bit| (word >> bit & 1) as u32) {
                take(is_present * self.lengths.get(next).unwrap_or(&0));
                next += is_present as usize;
            }
        }
    }
}

impl Csr {
    /// Room to leave after `neighbours` for [`Self::new`].
    pub const SPARE: usize = PADDING;

    /// Indexes the rows whose lengths are given in `pieces`, by global number.
    pub fn new(
        budget: &Budget,
        pieces: Vec<RowLengths>,
        mut neighbours: Pages<Local>,
        weights: Weights,
    ) -> Result<Self, Stop> {
        neighbours.grow(PADDING)?;
        let rows = pieces.iter().map(|piece| 64 * piece.present.len()).sum();
        let mut present = Bitmap::empty(budget, rows)?;
        let words = pieces.iter().flat_map(|piece| piece.present.iter());
        present.iter_mut().zip(words).for_each(|(word, &given)| *word = given);
        let compressed = 2 * present.count() < rows;
        let slots = if compressed { present.count() } else { rows };
        let ranks = compressed.then(|| RankIndex::of(budget, &present)).transpose()?;
        let (mut starts, mut first) = (Pages::zeroed(budget, slots + 1)?, Pages::zeroed(budget, slots)?);
        let (mut carries, mut offset, mut slot) = (Vec::new(), 0, 0);
        for piece in pieces {
            piece.each(compressed, |length| {
                first[slot] = neighbours[offset];
                (offset, slot) = (offset + length as usize, slot + 1);
                starts[slot] = offset as u32;
                if offset >> 32 > carries.len() {
                    carries.push(slot);
                }
            });
        }
        Ok(Self { present, ranks, starts, carries, first, neighbours, weights })
    }

    /// The slot of a row that is present.
    #[inline(always)]
    fn slot(&self, row: Global) -> usize {
        self.ranks.as_ref().map_or(row.0, |ranks| ranks.below(&self.present, row)) as usize
    }

    #[inline(always)]
    fn offset(&self, slot: usize) -> usize {
        let high = if self.carries.is_empty() { 0 } else { self.carries.partition_point(|&at| at <= slot) };
        high << 32 | self.starts[slot] as usize
    }

    /// Where a row lies in `neighbours` and `weights`.
    #[inline(always)]
    pub fn arcs(&self, row: Global) -> Range<usize> {
        if self.ranks.is_some() && !has(&self.present, row) {
            return 0..0;
        }
        let slot = self.slot(row);
        self.offset(slot)..self.offset(slot + 1)
    }

    /// The number of arcs in the rows below `row`, which may be the limit of the global numbers.
    pub fn arcs_before(&self, row: Global) -> usize {
        if row.index() >= self.present.len() * 64 { self.len() } else { self.offset(self.slot(row)) }
    }

    #[inline(always)]
    pub fn row(&self, row: Global) -> &[Local] {
        &self.neighbours[self.arcs(row)]
    }

    /// The first neighbour of a row that is present.
    #[inline(always)]
    pub fn first(&self, row: Global) -> Local {
        self.first[self.slot(row)]
    }

    /// The first neighbours of the 64 rows of one word of `present`, if every row has a slot.
    #[inline(always)]
    pub fn first_of_word(&self, word: usize) -> Option<&[Local; 64]> {
        self.ranks.is_none().then(|| &self.first.as_chunks().0[word])
    }

    /// Where each of `rows` starts and ends. In a loop of its own, the cache misses of many rows overlap.
    #[inline(never)]
    pub fn locate(&self, rows: &[Global], spans: &mut [[usize; 2]]) {
        let (starts, is_plain) = (&*self.starts, self.ranks.is_none() && self.carries.is_empty());
        if is_plain {
            spans
                .iter_mut()
                .zip(rows)
                .for_each(|(span, &row)| *span = [starts[row.index()] as usize, starts[row.index() + 1] as usize]);
        } else {
            spans.iter_mut().zip(rows).for_each(|(span, &row)| *span = [self.arcs(row).start, self.arcs(row).end]);
        }
    }

    /// Prefetches what a loop that has reached `rows[at]` will need a little later.
    #[inline(always)]
    pub fn prefetch_ahead(&self, rows: &[Global], at: usize) {
        if let Some(&far) = rows.get(at + 48) {
            prefetch(&self.starts, self.slot(far));
        }
        if let Some(&near) = rows.get(at + 24) {
            let start = self.offset(self.slot(near));
            prefetch(&self.neighbours, start);
            if self.has_long_rows() {
                prefetch(&self.neighbours, start + 16);
                prefetch(&self.neighbours, start + 32);
            }
        }
    }

    /// Starts fetching a row that will be read soon, with its weights.
    #[inline(always)]
    pub fn prefetch_row(&self, row: Global) {
        let start = self.arcs(row).start;
        prefetch(&self.neighbours, start);
        prefetch(&self.weights.bytes, start * self.weights.width.bytes());
    }

    #[inline(always)]
    pub fn has_long_rows(&self) -> bool {
        self.neighbours.len() > LOW_DEGREE as usize * self.starts.len()
    }

    /// The number of arcs.
    pub fn len(&self) -> usize {
        self.neighbours.len() - PADDING
    }

    /// Cuts a range of the words of `present` into pieces of about `arcs` arcs and at most `rows` rows.
    pub fn cut_words(&self, words: Range<usize>, arcs: usize, rows: usize) -> Vec<Range<usize>> {
        let before = |word: usize| self.arcs_before(Global(word as u32 * 64));
        let (mut pieces, mut start) = (Vec::new(), words.start);
        while start < words.end {
            let mut end = words.end.min(start + rows / 64);
            while end > start + 1 && before(end) - before(start) > 2 * arcs {
                end = start.midpoint(end);
            }
            pieces.push(start..end);
            start = end;
        }
        pieces
    }

    pub fn bytes(&self) -> u64 {
        let index = self.present.bytes() + self.ranks.as_ref().map_or(0, RankIndex::bytes) + self.starts.bytes();
        index + self.first.bytes() + self.neighbours.bytes() + self.weights.bytes.bytes()
    }
}
