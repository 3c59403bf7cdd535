//! Adds up the weight of one row's arcs by community.

use gemel_engine::{Job, Scratch, Stop};

/// One thread's values for a few indexes at a time, which are otherwise zero. Loops are compiled for both forms.
pub trait Cells<T> {
    fn peek(&self, index: u32) -> T;
    fn prefetch(&self, _index: u32) {}
    fn at(&mut self, index: u32) -> &mut T;
    /// Lets go of a value that is no longer needed.
    fn clear(&mut self, index: u32);
    /// Whether a value takes room until it is cleared, even if it is zero.
    const IS_HASHED: bool;
}

impl<T: Copy + Default> Cells<T> for [T] {
    const IS_HASHED: bool = false;

    #[inline(always)]
    fn prefetch(&self, index: u32) {
        gemel_engine::prefetch(self, index as usize)
    }

    #[inline(always)]
    fn peek(&self, index: u32) -> T {
        self[index as usize]
    }

    #[inline(always)]
    fn at(&mut self, index: u32) -> &mut T {
        &mut self[index as usize]
    }

    #[inline(always)]
    fn clear(&mut self, index: u32) {
        self[index as usize] = T::default();
    }
}

impl<T: bytemuck::Pod> Cells<T> for Scratch<T> {
    const IS_HASHED: bool = true;

    fn peek(&self, index: u32) -> T {
        self.get(index)
    }

    fn at(&mut self, index: u32) -> &mut T {
        self.get_mut(index)
    }

    fn clear(&mut self, index: u32) {
        self.take(index);
    }
}

/// By community: the weight, zero between rows; and what this thread has added to its volume, zero between chunks.
pub type Tally = Scratch<[f64; 2]>;

/// A tally for each thread, with one cell beyond the `communities` for the arcs that do not count.
pub fn tallies(job: &Job, communities: usize) -> Result<Vec<Tally>, Stop> {
    job.per_thread(|| job.scratch(communities + 1, u64::MAX))
}
