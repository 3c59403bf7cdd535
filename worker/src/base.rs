//! Small helpers that every layer uses.

use std::sync::{Mutex, MutexGuard, PoisonError};

use gemel_engine::Stop;

pub(crate) fn host_name() -> String {
    rustix::system::uname().nodename().to_string_lossy().into_owned()
}

pub(crate) fn no_thread(error: &std::io::Error) -> Stop {
    Stop::internal(format!("cannot start a thread: {error}"))
}

/// Nothing is left half-changed under these locks, so one task's panic need not fail all later tasks.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
