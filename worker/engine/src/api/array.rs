//! Plain arrays for algorithms that work on whole rows.

use std::ops::Deref;
use std::ops::DerefMut;

use bytemuck::Pod;

use crate::base::{Pages, prefetch};

/// A slice that is charged to the memory budget.
pub struct Array<T>(pub(crate) Pages<T>);

impl<T: Pod> Array<T> {
    /// Starts fetching an item from memory, for a loop that will need it soon. It need not exist.
    #[inline(always)]
    pub fn prefetch(&self, index: usize) {
        prefetch(self, index);
    }
}

impl<T: Pod> Deref for Array<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T: Pod> DerefMut for Array<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}
