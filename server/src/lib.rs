//! The coordinator. It keeps the catalog of graphs and the records of jobs, decides whose turn it is on the
//! workers, and restarts them when they die. It knows nothing of the engine, and never holds a whole graph
//! or result.

mod access;
mod api;
mod catalog;
mod config;
mod coordinator;
mod door;
mod estimate;
mod fleet;

mod job;
mod load;
mod metrics;
mod page;
mod profile;
mod queue;
mod records;
mod restore;
mod result;
mod run;
mod save;
mod secret;
mod server;
mod steps;
mod store;
mod task;
mod watch;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use access::Access;
pub use config::{Config, Launcher, Limits};
pub use secret::Secret;
pub use server::{Error, Server};
use tonic::Status;

/// Nothing is left half-changed under these locks, so one call's panic need not fail all later calls.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts work that waits for a disk. It runs to its end even if the future is dropped.
fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Status> + Send + 'static,
) -> impl Future<Output = Result<T, Status>> {
    let running = tokio::task::spawn_blocking(work);
    async { running.await.map_err(|error| Status::internal(error.to_string()))? }
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Users' text for a message: quoted, escaped, and short enough for gRPC's trailers.
fn quoted(text: &str) -> String {
    match text.char_indices().nth(128) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
