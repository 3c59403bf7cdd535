//! One thread's values for a few vertices at a time.

use bytemuck::Pod;
use foldhash::HashMap;

use super::pages::Pages;

/// A value for each index, which is zero until it is set and should soon be zero again. It is an array where threads are
/// few, and otherwise a hash table, so that many threads do not need many times the memory.
pub struct Scratch<T> {
    all: Option<Pages<T>>,
    few: HashMap<u32, T>,
}

impl<T: Pod> Scratch<T> {
    pub(crate) fn new(all: Option<Pages<T>>) -> Self {
        Self { all, few: HashMap::default() }
    }

    /// The value at an index.
    #[inline(always)]
    pub fn get(&self, index: u32) -> T {
        match &self.all {
            Some(all) => all[index as usize],
            None => self.few.get(&index).copied().unwrap_or(T::zeroed()),
        }
    }

    /// The same, to change it.
    #[inline(always)]
    pub fn get_mut(&mut self, index: u32) -> &mut T {
        match &mut self.all {
            Some(all) => &mut all[index as usize],
            None => self.few.entry(index).or_insert(T::zeroed()),
        }
    }

    /// The value at an index, which becomes zero.
    #[inline(always)]
    pub fn take(&mut self, index: u32) -> T {
        match &mut self.all {
            Some(all) => std::mem::replace(&mut all[index as usize], T::zeroed()),
            None => self.few.remove(&index).unwrap_or(T::zeroed()),
        }
    }

    /// The array, if it is one, for a loop that is worth writing twice.
    #[inline(always)]
    pub fn as_array(&mut self) -> Option<&mut [T]> {
        self.all.as_deref_mut()
    }
}
