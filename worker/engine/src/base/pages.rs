//! Large arrays: budgeted, on huge pages, and kept warm for the next job when they are dropped.
//!
//! A page is placed on the NUMA node of the thread that first writes it.
#![allow(unsafe_code)]

use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::UncheckedAdvice;

use super::budget::{Budget, Reservation};
use super::mapping::{HUGE_PAGE, Mapping};
use super::stop::{Stop, StopKind};

/// Below this size a mapping costs more than the heap does.
const SMALLEST_MAPPING: usize = 128 << 10;

enum Backing {
    Heap(Vec<u128>),
    Mapped(Mapping),
}

pub(crate) struct Pages<T> {
    /// The first item, which lies in `backing`.
    start: *mut T,
    backing: Backing,
    len: usize,
    capacity: usize,
    released_bytes: usize,
    /// Whether it comes straight from the system, and so holds zeros.
    is_fresh: bool,
    reservation: Reservation,
}

// SAFETY: `start` points into memory that the value owns, as a `Vec`'s pointer does.
unsafe impl<T: Send> Send for Pages<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Sync> Sync for Pages<T> {}

impl<T: Pod> Pages<T> {
    pub fn zeroed(budget: &Budget, len: usize) -> Result<Self, Stop> {
        let mut pages = Self::unfilled(budget, len)?;
        if !pages.is_fresh {
            pages.fill(T::zeroed());
        }
        Ok(pages)
    }

    /// An array that may hold what an earlier one left in it.
    pub fn unfilled(budget: &Budget, len: usize) -> Result<Self, Stop> {
        let bytes = len.saturating_mul(size_of::<T>());
        let warm = budget.take_warm(bytes);
        let pages = Self::allocate(budget.reserve(bytes as u64)?, warm, len, len)?;
        if let Backing::Mapped(mapping) = &pages.backing {
            if budget.is_keeping_warm() {
                budget.note_taken(bytes);
            }
            // Huge pages are left to the threads that first write them.
            mapping.populate(bytes / HUGE_PAGE * HUGE_PAGE, || pages.is_fresh);
        }
        Ok(pages)
    }

    pub fn is_fresh(&self) -> bool {
        self.is_fresh
    }

    pub fn copy_of(budget: &Budget, items: &[T]) -> Result<Self, Stop> {
        let mut pages = Self::unfilled(budget, items.len())?;
        pages.copy_from_slice(items);
        Ok(pages)
    }

    /// An empty array that can grow to `capacity`. Only its length is charged, since the rest is never touched.
    pub fn with_capacity(budget: &Budget, capacity: usize) -> Result<Self, Stop> {
        Self::allocate(budget.reserve(0)?, None, 0, capacity)
    }

    fn allocate(reservation: Reservation, warm: Option<Mapping>, len: usize, capacity: usize) -> Result<Self, Stop> {
        const { assert!(align_of::<T>() <= align_of::<u128>()) };
        let bytes = capacity.saturating_mul(size_of::<T>());
        let is_fresh = warm.is_none();
        let mut backing = match warm {
            Some(mapping) => Backing::Mapped(mapping),
            None if bytes < SMALLEST_MAPPING => Backing::Heap(vec![0; bytes.div_ceil(size_of::<u128>())]),
            None => Backing::Mapped(Mapping::new(bytes).map_err(|error| {
                Stop::new(StopKind::OutOfMemory, format!("the system refused {bytes} bytes of memory: {error}"))
            })?),
        };
        let start = match &mut backing {
            Backing::Heap(words) => words.as_mut_ptr().cast(),
            Backing::Mapped(Mapping { map, skip, .. }) => map.as_mut_ptr().wrapping_add(*skip).cast(),
        };
        Ok(Self { start, backing, len, capacity, released_bytes: 0, is_fresh, reservation })
    }

    /// Appends `count` zeroed items and returns them.
    pub fn grow(&mut self, count: usize) -> Result<&mut [T], Stop> {
        let start = self.len;
        assert!(count <= self.capacity - start, "an array outgrew its capacity");
        self.reservation.resize(((start + count) * size_of::<T>() - self.released_bytes) as u64)?;
        self.len += count;
        Ok(&mut self[start..])
    }

    /// Forgets the items from `len` on. They stay charged.
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    /// Gives back the whole huge pages among the first `count` items, which must not be used again.
    pub fn release_front(&mut self, count: usize) {
        let bytes = count.min(self.len) * size_of::<T>() / HUGE_PAGE * HUGE_PAGE;
        let Backing::Mapped(Mapping { map, skip, .. }) = &self.backing else { return };
        let (from, length) = (skip + self.released_bytes, bytes.saturating_sub(self.released_bytes));
        // SAFETY: `&mut self` rules out borrows of the range, and the zeros that it then reads as are a valid `Pod`.
        if length > 0 && unsafe { map.unchecked_advise_range(UncheckedAdvice::DontNeed, from, length) }.is_ok() {
            self.released_bytes = bytes;
            let _shrinking_cannot_fail = self.reservation.resize(self.reservation.bytes() - length as u64);
        }
    }

    pub fn bytes(&self) -> u64 {
        self.reservation.bytes()
    }
}

impl<T> Drop for Pages<T> {
    fn drop(&mut self) {
        if let Backing::Mapped(mapping) = std::mem::replace(&mut self.backing, Backing::Heap(Vec::new()))
            && self.reservation.bytes() == (self.capacity * size_of::<T>()) as u64
            && self.released_bytes == 0
        {
            self.reservation.exchange_for_warm(mapping);
        }
    }
}

impl<T: Pod> Deref for Pages<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: the backing is aligned for `T` and holds `capacity >= len` items, valid whatever their bytes.
        unsafe { std::slice::from_raw_parts(self.start, self.len) }
    }
}

impl<T: Pod> DerefMut for Pages<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and `&mut self` makes the borrow exclusive.
        unsafe { std::slice::from_raw_parts_mut(self.start, self.len) }
    }
}

/// Returns the allocator's spare memory to the system; a load leaves much of it behind.
pub(crate) fn release_heap() {
    // SAFETY: `malloc_trim` has no preconditions and is thread-safe.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::malloc_trim(0);
    }
}
