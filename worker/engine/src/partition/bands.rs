//! Ranges of vertices that each stand for about the same amount of work.

use std::ops::Range;

/// The bounds are multiples of 64, so that no two bands share a word of a bitmap.
pub(crate) struct Bands {
    bounds: Vec<u32>,
    of_word: Vec<u16>,
}

impl Bands {
    /// A vertex costs its degree plus `vertex_cost`. A band costs about `wanted`, unless that makes more than `most`.
    pub fn new(degrees: &[u32], vertex_cost: u64, wanted: u64, most: u64) -> Self {
        Self::of_words(&Self::word_costs(degrees, vertex_cost).collect::<Vec<_>>(), degrees.len(), wanted, most)
    }

    /// The cost of each 64 vertices.
    pub fn word_costs(degrees: &[u32], vertex_cost: u64) -> impl Iterator<Item = u64> {
        degrees.chunks(64).map(move |rows| rows.iter().map(|&degree| u64::from(degree) + vertex_cost).sum())
    }

    /// [`Self::new`] for `len` vertices of which only the [`Self::word_costs`] are known.
    pub fn of_words(costs: &[u64], len: usize, wanted: u64, most: u64) -> Self {
        let size = wanted.max(costs.iter().sum::<u64>() / most);
        let (mut bounds, mut of_word, mut gathered) = (vec![0], Vec::new(), 0);
        for cost in costs {
            if gathered >= size {
                bounds.push(of_word.len() as u32 * 64);
                gathered = 0;
            }
            of_word.push(bounds.len() as u16 - 1);
            gathered += cost;
        }
        bounds.push(len as u32);
        Self { bounds, of_word }
    }

    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub fn range(&self, band: usize) -> Range<u32> {
        self.bounds[band]..self.bounds[band + 1]
    }

    /// A function from a vertex to its band.
    #[inline(always)]
    pub fn finder(&self) -> impl Fn(u32) -> usize + '_ {
        let of_word = &self.of_word[..];
        move |vertex| of_word[vertex as usize / 64].into()
    }
}
