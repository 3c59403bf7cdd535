//! Sharing one array among threads by atomics, locking, and prefetching.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicU8, AtomicU32, AtomicU64};

pub(crate) fn atomic_u32(cells: &mut [u32]) -> &[AtomicU32] {
    const { assert!(align_of::<u32>() == align_of::<AtomicU32>()) };
    // SAFETY: the types have one layout, and the exclusive borrow rules out plain accesses meanwhile.
    unsafe { std::slice::from_raw_parts(cells.as_mut_ptr().cast(), cells.len()) }
}

pub(crate) fn atomic_u8(cells: &mut [u8]) -> &[AtomicU8] {
    // SAFETY: as in `atomic_u32`.
    unsafe { std::slice::from_raw_parts(cells.as_mut_ptr().cast(), cells.len()) }
}

pub(crate) fn atomic_u64(cells: &mut [u64]) -> &[AtomicU64] {
    const { assert!(align_of::<u64>() == align_of::<AtomicU64>()) };
    // SAFETY: as in `atomic_u32`.
    unsafe { std::slice::from_raw_parts(cells.as_mut_ptr().cast(), cells.len()) }
}

/// Starts fetching `items[index]` from memory, for a loop that will need it soon. It need not exist.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    prefetch_address(items.as_ptr().wrapping_add(index));
}

/// Starts fetching `items[index]` in order to write it, which takes it from the caches of other cores.
#[inline(always)]
pub(crate) fn prefetch_to_write<T>(_items: &[T], _index: usize) {
    // SAFETY: a prefetch never faults, and an x86-64 that lacks this one takes it for no operation.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::asm!("prefetchw [{}]", in(reg) _items.as_ptr().wrapping_add(_index), options(nostack, preserves_flags, readonly));
    }
}

#[inline(always)]
fn prefetch_address<T>(_address: *const T) {
    // SAFETY: a prefetch never faults, and SSE is part of every x86-64.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}

/// Locks a mutex even if a panic poisoned it: a panic fails its own task and no other.
pub(crate) fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
