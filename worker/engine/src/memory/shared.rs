//! Sharing one array among threads: by atomics, or by giving each thread cells of its own.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::sync::atomic::{AtomicU32, AtomicU64};

pub(crate) fn atomic_u32(cells: &mut [u32]) -> &[AtomicU32] {
    const { assert!(align_of::<u32>() == align_of::<AtomicU32>()) };
    // SAFETY: the types have one layout, and the exclusive borrow rules out plain accesses meanwhile.
    unsafe { std::slice::from_raw_parts(cells.as_mut_ptr().cast(), cells.len()) }
}

pub(crate) fn atomic_u64(cells: &mut [u64]) -> &[AtomicU64] {
    const { assert!(align_of::<u64>() == align_of::<AtomicU64>()) };
    // SAFETY: as in `atomic_u32`.
    unsafe { std::slice::from_raw_parts(cells.as_mut_ptr().cast(), cells.len()) }
}

/// Starts fetching `items[index]`, which need not exist.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], index: usize) {
    prefetch_address(items.as_ptr().wrapping_add(index));
}

#[inline(always)]
fn prefetch_address<T>(_address: *const T) {
    // SAFETY: a prefetch never faults, and SSE is part of every x86-64.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}

/// An exclusively borrowed array whose cells are handed out to several threads.
pub struct Cells<'a, T> {
    start: *mut T,
    len: usize,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: sharing `Cells` only lets threads take distinct `&mut T`, which `T: Send` allows.
unsafe impl<T: Send> Sync for Cells<'_, T> {}

impl<'a, T> Cells<'a, T> {
    pub(crate) fn new(items: &'a mut [T]) -> Self {
        Self { start: items.as_mut_ptr(), len: items.len(), borrow: PhantomData }
    }

    /// # Safety
    /// No other reference to the cell may exist while the result lives.
    #[inline(always)]
    pub(crate) unsafe fn get<'cell>(&self, index: usize) -> &'cell mut T {
        assert!(index < self.len);
        // SAFETY: the index is in bounds, and the caller vouches that the cell is unshared.
        unsafe { &mut *self.start.add(index) }
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, index: usize) {
        prefetch_address(self.start.wrapping_add(index));
    }
}
