//! What a server is started with.

use std::{ffi::OsString, path::PathBuf, sync::Arc, time::Duration};

use gemel_proto::Link;

#[non_exhaustive]
pub struct Config {
    pub launcher: Launcher,
    pub workers: usize,
    /// Where to serve gRPC, as `host:port`. Without it, only [`crate::Server::connect`] reaches the server.
    pub listen: Option<String>,
    /// Where to serve `/metrics` and `/healthz`.
    pub metrics_listen: Option<String>,
    /// The only folder from which workers may read files. Without it they read none.
    pub import_root: Option<PathBuf>,
    pub limits: Limits,
}

impl Config {
    /// A server that listens nowhere.
    pub fn new(launcher: Launcher, workers: usize) -> Self {
        Self { launcher, workers, listen: None, metrics_listen: None, import_root: None, limits: Limits::default() }
    }
}

/// How to start the workers, at first and after they die.
#[derive(Clone)]
#[non_exhaustive]
pub enum Launcher {
    /// Starts a worker in this process for each link.
    Embedded(Arc<dyn Fn(Vec<Link>) + Send + Sync>),
    /// Runs this worker command under `mpirun`.
    Mpirun { program: PathBuf, arguments: Vec<OsString> },
}

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// Jobs and loads that take turns on the workers. Each holds its memory meanwhile.
    pub running: usize,
    /// Jobs and loads that wait for a place among those.
    pub queued: usize,
    /// The newest results that are kept.
    pub results: usize,
    /// How long a result is kept.
    pub result_age: Duration,
    /// The newest records of ended jobs that are kept.
    pub records: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { running: 8, queued: 256, results: 100, result_age: Duration::from_secs(3600), records: 1000 }
    }
}
