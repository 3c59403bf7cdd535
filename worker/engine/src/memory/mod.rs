//! The memory budget, large arrays, and the ways in which threads share them.

mod bitmap;
mod budget;
mod pages;
mod shared;

pub(crate) use bitmap::{Bitmap, Ranks, SharedBits, has, ones};
pub(crate) use budget::Budget;
pub use budget::Reservation;
pub(crate) use pages::{Pages, release_heap};
pub(crate) use shared::{atomic_u32, atomic_u64, prefetch};

/// Locks a mutex even if a panic poisoned it: a panic fails its own task and no other.
pub(crate) fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
