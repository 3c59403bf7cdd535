//! A list that grows within the budget.

use std::ops::{Deref, DerefMut};

use super::budget::{Budget, Reservation};
use super::stop::Stop;

/// A slice that can grow, and is charged to the memory budget.
pub struct List<T> {
    items: Vec<T>,
    held: Reservation,
}

impl<T: Copy> List<T> {
    pub(crate) fn new(budget: &Budget) -> Result<Self, Stop> {
        Ok(Self { items: Vec::new(), held: budget.reserve(0)? })
    }

    /// Appends items. Spare room is not charged, as the system gives no memory for it until it is written.
    pub fn extend(&mut self, items: &[T]) -> Result<(), Stop> {
        let bytes = (size_of_val(&self.items[..]) + size_of_val(items)) as u64;
        self.held.resize(bytes.max(self.held.bytes()))?;
        self.items.extend_from_slice(items);
        Ok(())
    }

    /// Replaces neighbouring items by what `merge` makes of them, wherever it makes anything.
    pub fn merge_neighbours(&mut self, merge: impl Fn(T, T) -> Option<T>) {
        self.items.dedup_by(|next, kept| merge(*kept, *next).map(|merged| *kept = merged).is_some());
    }

    /// Forgets the items from `len` on. Their room stays charged.
    pub fn truncate(&mut self, len: usize) {
        self.items.truncate(len);
    }
}

impl<T> Deref for List<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.items
    }
}

impl<T> DerefMut for List<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.items
    }
}
