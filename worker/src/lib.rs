//! One rank of a fleet. It obeys the coordinator's commands, runs each job or load on a thread of its own, and
//! answers questions about the graphs and results that it holds. It decides nothing about whose turn it is.

mod columns;
mod convert;
mod dial;
mod estimate;
mod inbox;
mod kronecker;
mod load;
#[cfg(feature = "mpi")]
mod mpi;
mod placement;
mod profile;
#[cfg(feature = "mpi")]
mod pulse;
mod questions;
mod snapshot;
mod steps;
mod task;
mod worker;

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    thread,
};

pub use convert::{check, describe};
pub use dial::join;
use gemel_engine::{
    Registry, Stop,
    host::{Config, threads},
};
use gemel_proto::Link;
pub use kronecker::kronecker_edges;

/// Starts a fleet on threads of this process, a worker for each link. They end when their links close.
pub fn embed(links: Vec<Link>, config: &Config, registry: &Arc<Registry>) {
    for (transport, link) in threads(links.len()).into_iter().zip(links) {
        let (config, registry) = (config.clone(), registry.clone());
        let thread = thread::Builder::new().name(format!("gemel-worker-{}", transport.rank()));
        // If it cannot start, its link closes, which the coordinator reports.
        let _ = thread.spawn(move || drop(worker::serve(link, Ok(transport), config, registry)));
    }
}

fn host_name() -> String {
    rustix::system::uname().nodename().to_string_lossy().into_owned()
}

fn no_thread(error: &std::io::Error) -> Stop {
    Stop::internal(format!("cannot start a thread: {error}"))
}

/// Nothing is left half-changed under these locks, so one task's panic need not fail all later tasks.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
