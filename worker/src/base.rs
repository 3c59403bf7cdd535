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

/// Users' text for a message: quoted, escaped and short.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// Where a name is among `known`: as it is written, or else in another letter case if only one has that.
pub(crate) fn position_of<'a>(name: &str, known: impl Iterator<Item = &'a str> + Clone) -> Option<usize> {
    let lower = name.to_lowercase();
    let mut alike = known.clone().enumerate().filter(|(_, known)| known.to_lowercase() == lower).map(|(at, _)| at);
    known.clone().position(|known| known == name).or_else(|| alike.next().filter(|_| alike.next().is_none()))
}

/// Names for a message.
pub(crate) fn listed(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let names: Vec<String> = names.into_iter().map(|name| name.as_ref().escape_debug().to_string()).collect();
    if names.is_empty() { "none".to_owned() } else { names.join(", ") }
}
