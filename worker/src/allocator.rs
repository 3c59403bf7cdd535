//! Hands freed memory back to the system. glibc keeps it for later, so a worker would stay as large as it ever was.
#![allow(unsafe_code)]

/// More threads than this might wait for each other in one arena.
const MOST_THREADS_IN_ONE_ARENA: usize = 8;

/// Lets a worker on a small host give back all that it frees. Call it before the process starts any thread.
///
/// glibc gives each thread an arena of its own, and on request empties only the first completely. An operator's own
/// `MALLOC_ARENA_MAX` wins.
pub fn configure_allocator() {
    let is_small = std::thread::available_parallelism().is_ok_and(|count| count.get() <= MOST_THREADS_IN_ONE_ARENA);
    if is_small && std::env::var_os("MALLOC_ARENA_MAX").is_none() {
        // SAFETY: it sets a number under the allocator's own lock.
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        let _only_a_hint = unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
}

pub(crate) fn trim() {
    // SAFETY: any thread may call it at any time, and it touches only memory that is free.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    let _whether_any_was_free = unsafe { libc::malloc_trim(0) };
}
