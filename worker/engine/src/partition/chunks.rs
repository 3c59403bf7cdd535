//! Which rank owns which vertices. Each owns a range of the ordinals, and a range of the global numbers.

use std::ops::Range;

use super::numbers::Global;

#[derive(Clone)]
pub(crate) struct Chunks {
    rank: usize,
    /// The first ordinal of each rank, and then the number of vertices.
    ordinals: Vec<u32>,
    /// The first global number of each rank, and then their limit.
    starts: Vec<u32>,
}

impl Chunks {
    pub fn new(rank: usize, ordinals: Vec<u32>) -> Self {
        let mut starts = vec![0];
        for (owner, pair) in ordinals.windows(2).enumerate() {
            starts.push(starts[owner] + (pair[1] - pair[0]).next_multiple_of(64));
        }
        Self { rank, ordinals, starts }
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    pub fn workers(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of vertices that this rank owns.
    #[inline]
    pub fn len(&self) -> usize {
        self.ordinals(self.rank).len()
    }

    /// The number of vertices of all ranks.
    pub fn vertex_count(&self) -> u32 {
        self.ordinals[self.workers()]
    }

    /// This rank's first global number.
    #[inline]
    pub fn start(&self) -> Global {
        self.start_of(self.rank)
    }

    #[inline]
    pub fn start_of(&self, owner: usize) -> Global {
        Global(self.starts[owner])
    }

    /// A bound on all global numbers.
    pub fn limit(&self) -> usize {
        self.starts[self.workers()] as usize
    }

    #[inline]
    pub fn ordinals(&self, owner: usize) -> Range<u32> {
        self.ordinals[owner]..self.ordinals[owner + 1]
    }

    /// The range of a rank's global numbers.
    pub fn globals(&self, owner: usize) -> Range<u32> {
        self.starts[owner]..self.starts[owner] + self.ordinals(owner).len() as u32
    }

    /// The words of a global bitmap that hold the vertices of `owner`.
    pub fn words(&self, owner: usize) -> Range<usize> {
        self.starts[owner] as usize / 64..self.starts[owner + 1] as usize / 64
    }

    #[inline]
    pub fn owner(&self, global: Global) -> usize {
        self.starts[1..].partition_point(|&end| end <= global.0)
    }

    #[inline]
    pub fn owner_of_ordinal(&self, ordinal: u32) -> usize {
        self.ordinals[1..].partition_point(|&end| end <= ordinal)
    }
}
