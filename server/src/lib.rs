//! The coordinator. It keeps the catalog of graphs and the records of jobs, decides whose turn it is on the
//! workers, and restarts them when they die. It knows nothing of the engine, and never holds a whole graph
//! or result.

mod api;
mod catalog;
mod config;
mod coordinator;
mod fleet;
mod import;
mod job;
mod load;
mod metrics;
mod queue;
mod records;
mod result;
mod server;
mod task;
mod watch;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use config::{Config, Launcher, Limits};
pub use server::{Error, Server};

/// Nothing is left half-changed under these locks, so one call's panic need not fail all later calls.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Users' text for a message: quoted, escaped, and short enough for gRPC's trailers.
fn quoted(text: &str) -> String {
    match text.char_indices().nth(128) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
