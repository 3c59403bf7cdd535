//! Plain arrays for algorithms that work on whole rows.

use std::ops::Deref;
use std::ops::DerefMut;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::AtomicU32;

use bytemuck::Pod;

use crate::base::Forest;
use crate::base::{Pages, atomic_u8, atomic_u32, prefetch};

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

impl Array<u32> {
    /// The items, for threads that write them at the same time.
    pub fn shared(&mut self) -> &[AtomicU32] {
        atomic_u32(self)
    }

    /// Each index as a set of its own, if the array is all zero. Threads may join the sets at the same time.
    pub fn disjoint_sets(&mut self) -> DisjointSets<'_> {
        DisjointSets(Forest::new(self))
    }
}

impl Array<u8> {
    /// The items, for threads that write them at the same time.
    pub fn shared(&mut self) -> &[AtomicU8] {
        atomic_u8(self)
    }
}

/// A union-find forest. See [`Array::disjoint_sets`].
#[derive(Clone, Copy)]
pub struct DisjointSets<'a>(Forest<'a, u32>);

impl DisjointSets<'_> {
    /// Joins the sets of two members, and tells whether they were apart.
    #[inline(always)]
    pub fn join(self, a: u32, b: u32) -> bool {
        self.0.join(a, b)
    }

    /// The least member of a member's set.
    #[inline(always)]
    pub fn least(self, member: u32) -> u32 {
        self.0.root(member)
    }
}
