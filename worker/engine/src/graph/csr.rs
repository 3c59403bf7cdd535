//! Gemini's edge layout: for every vertex of the graph, its neighbours on this rank.
//!
//! One structure serves as the bitmap-assisted CSR of a push, which looks rows up, and as the doubly compressed CSC
//! of a pull, which walks the rows that exist.

use std::ops::Range;

use crate::base::{Bitmap, Budget, Pages, RankIndex, Stop, Weights, has, mask_of, members_within, prefetch};
use crate::partition::{Global, Local};
use crate::plan::LOW_DEGREE;
use crate::runtime::vectorised;

/// Unused entries after the last neighbour, so that short rows can be copied at a fixed width.
pub(crate) const PADDING: usize = 16;

pub(crate) struct Csr {
    /// The global numbers of the rows that have any neighbour.
    pub present: Bitmap,
    /// `None` where every row has a slot in `starts` and `first`.
    sparse: Option<SparseSlots>,
    /// The low halves of the rows' 64-bit offsets; `carries` lists the slots at which the high half goes up.
    starts: Pages<u32>,
    carries: Vec<usize>,
    /// Each row's first neighbour once more: most bottom-up searches need no other, and so read sequentially.
    first: Pages<Local>,
    /// Local numbers, ascending within a row, which puts hubs first.
    pub neighbours: Pages<Local>,
    pub weights: Weights,
}

/// Where most rows are empty only the others have a slot, which their rank in `present` gives. But one stretch, such as a
/// rank's own vertices, is usually almost full, and there every row has one.
struct SparseSlots {
    ranks: RankIndex,
    full: Range<u32>,
    first_of_full: u32,
    empty_in_full: u32,
}

impl SparseSlots {
    fn of(budget: &Budget, present: &[u64]) -> Result<Self, Stop> {
        let (mut best, mut latest) = ((0, 0..0), (0, 0));
        for (word, bits) in present.iter().enumerate() {
            let (surplus, start) = if latest.0 > 0 { latest } else { (0, word) };
            latest = (surplus + i64::from(bits.count_ones()) - 32, start);
            best = if latest.0 > best.0 { (latest.0, start..word + 1) } else { best };
        }
        let (words, ones) = (best.1, |words: &[u64]| words.iter().map(|word| word.count_ones()).sum::<u32>());
        Ok(Self {
            ranks: RankIndex::of(budget, present)?,
            full: 64 * words.start as u32..64 * words.end as u32,
            first_of_full: ones(&present[..words.start]),
            empty_in_full: 64 * words.len() as u32 - ones(&present[words]),
        })
    }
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

    /// Calls `take` with the length of each row, but for empty ones in the words that are not `full`.
    #[inline(always)]
    fn each(&self, is_full: impl Fn(usize) -> bool, mut take: impl FnMut(u32)) {
        let mut next = 0;
        for (at, word) in self.present.iter().enumerate() {
            if !is_full(at) {
                self.lengths[next..][..word.count_ones() as usize].iter().copied().for_each(&mut take);
                next += word.count_ones() as usize;
                continue;
            }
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
        let sparse = (2 * present.count() < rows).then(|| SparseSlots::of(budget, &present)).transpose()?;
        let slots = sparse.as_ref().map_or(rows, |sparse| present.count() + sparse.empty_in_full as usize);
        let (mut starts, mut first) = (Pages::zeroed(budget, slots + 1)?, Pages::zeroed(budget, slots)?);
        let (mut carries, mut offset, mut slot) = (Vec::new(), 0, 0);
        let (full, mut words) = (sparse.as_ref().map_or(0..u32::MAX, |sparse| sparse.full.clone()), 0);
        for piece in pieces {
            let is_full = |word: usize| full.contains(&(64 * (words + word) as u32));
            piece.each(is_full, |length| {
                first[slot] = neighbours[offset];
                (offset, slot) = (offset + length as usize, slot + 1);
                starts[slot] = offset as u32;
                if offset >> 32 > carries.len() {
                    carries.push(slot);
                }
            });
            words += piece.present.len();
        }
        Ok(Self { present, sparse, starts, carries, first, neighbours, weights })
    }

    /// The slot of a row among those that all have one.
    #[inline(always)]
    fn direct_slot(&self, row: Global) -> Option<usize> {
        let Some(SparseSlots { full, first_of_full, .. }) = &self.sparse else { return Some(row.index()) };
        let within = row.0.wrapping_sub(full.start);
        (within < full.end - full.start).then(|| (first_of_full + within) as usize)
    }

    /// The slot of a row, or if it has none that of the next.
    #[inline(always)]
    fn slot(&self, row: Global) -> usize {
        match (self.direct_slot(row), &self.sparse) {
            (None, Some(SparseSlots { ranks, full, empty_in_full, .. })) => {
                (ranks.below(&self.present, row) + u32::from(row.0 >= full.end) * empty_in_full) as usize
            }
            (slot, _) => slot.unwrap_or(0),
        }
    }

    #[inline(always)]
    fn offset(&self, slot: usize) -> usize {
        let high = if self.carries.is_empty() { 0 } else { self.carries.partition_point(|&at| at <= slot) };
        high << 32 | self.starts[slot] as usize
    }

    /// Where a row lies in `neighbours` and `weights`.
    #[inline(always)]
    pub fn arcs(&self, row: Global) -> Range<usize> {
        let slot = match self.direct_slot(row) {
            Some(slot) => slot,
            None if has(&self.present, row) => self.slot(row),
            None => return 0..0,
        };
        self.offset(slot)..self.offset(slot + 1)
    }

    /// The lengths of those of some `rows` that are present.
    pub fn lengths_of_present(&self, rows: Range<u32>) -> impl Iterator<Item = u32> {
        members_within(&self.present, rows).map(|row| self.arcs(Global(row)).len() as u32)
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

    /// The first neighbours of the 64 rows of one word of `present`, if each has a slot.
    #[inline(always)]
    pub fn first_of_word(&self, word: usize) -> Option<&[Local; 64]> {
        self.first[self.direct_slot(Global(64 * word as u32))?..].first_chunk()
    }

    /// Where each of `rows` starts and ends. In a loop of its own, the cache misses of many rows overlap.
    #[inline(never)]
    pub fn locate(&self, rows: &[Global], spans: &mut [[usize; 2]]) {
        let (starts, rows) = (&*self.starts, &rows[..rows.len().min(spans.len())]);
        vectorised(
            #[inline(always)]
            || {
                let (full, first) =
                    self.sparse.as_ref().map_or((0..u32::MAX, 0), |all| (all.full.clone(), all.first_of_full));
                let is_direct = self.sparse.is_none()
                    || rows.iter().fold(true, |all, row| all & (row.0 >= full.start) & (row.0 < full.end));
                if is_direct && self.carries.is_empty() {
                    for (span, row) in spans.iter_mut().zip(rows) {
                        let slot = (row.0 - full.start + first) as usize;
                        *span = [starts[slot] as usize, starts[slot + 1] as usize];
                    }
                    return;
                }
                for (span, &row) in spans.iter_mut().zip(rows) {
                    let arcs = self.arcs(row);
                    *span = [arcs.start, arcs.end];
                }
            },
        )
    }

    /// Prefetches what a loop that has reached `rows[at]` will need a little later.
    #[inline(always)]
    pub fn prefetch_ahead(&self, rows: &[Global], at: usize) {
        if let Some(&far) = rows.get(at + 48) {
            self.prefetch_start(far);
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

    /// Starts fetching where a row lies.
    #[inline(always)]
    pub fn prefetch_start(&self, row: Global) {
        prefetch(&self.starts, self.slot(row));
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
        let index =
            self.present.bytes() + self.sparse.as_ref().map_or(0, |sparse| sparse.ranks.bytes()) + self.starts.bytes();
        index + self.first.bytes() + self.neighbours.bytes() + self.weights.bytes.bytes()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Width;

    #[test]
    fn rows_are_found_within_an_almost_full_stretch_and_on_either_side() -> Result<(), Stop> {
        let length = |row: u32| if (640..900).contains(&row) { row % 5 } else { 2 * u32::from(row.is_multiple_of(23)) };
        let (budget, lengths) = (Budget::unlimited(), (0..2048).map(length).collect::<Vec<_>>());
        let row_of = |row: u32| (0..length(row)).map(move |at| Local(row + at));
        let all: Vec<Local> = (0..2048).flat_map(row_of).collect();
        let mut neighbours = Pages::with_capacity(&budget, all.len() + Csr::SPARE)?;
        neighbours.grow(all.len())?.copy_from_slice(&all);
        let pieces = lengths.chunks(768).map(|piece| RowLengths::of(&budget, piece)).collect::<Result<_, _>>()?;
        let rows = Csr::new(&budget, pieces, neighbours, Weights::zeroed(&budget, Width::Unit, 0)?)?;
        assert_eq!(rows.sparse.as_ref().map(|sparse| sparse.full.clone()), Some(640..896));
        for row in 0..2048 {
            let (before, mut spans) = (lengths[..row as usize].iter().sum::<u32>() as usize, [[0; 2]]);
            rows.locate(&[Global(row)], &mut spans);
            assert!(rows.neighbours[spans[0][0]..spans[0][1]].iter().copied().eq(row_of(row)));
            assert!(rows.row(Global(row)).iter().copied().eq(row_of(row)));
            assert_eq!(rows.arcs_before(Global(row)), before);
            assert!(length(row) == 0 || rows.first(Global(row)) == Local(row));
        }
        Ok(())
    }
}
