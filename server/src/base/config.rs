//! What a server is started with.

use std::{ffi::OsString, path::PathBuf, sync::Arc, time::Duration};

use gemel_proto::Link;

use super::Secret;

#[non_exhaustive]
pub struct Config {
    pub launcher: Launcher,
    pub workers: usize,
    /// Where to serve gRPC, as `host:port`. Without it, only [`crate::Server::connect`] reaches the server.
    pub listen: Option<String>,
    /// Where to serve `/metrics` and `/healthz`.
    pub metrics_listen: Option<String>,
    pub access: Access,
    /// Where worker processes dial in. By default a free port that faces them; for an operator's, 127.0.0.1:7413.
    pub fleet_listen: Option<String>,
    /// The only folder from which workers may read files. Without it they read none.
    pub import_root: Option<PathBuf>,
    /// Where graphs, records and results outlast the workers and the server. Without it nothing does.
    pub data_dir: Option<PathBuf>,
    pub limits: Limits,
}

impl Config {
    /// A server that listens nowhere.
    pub fn new(launcher: Launcher, workers: usize) -> Self {
        Self {
            launcher,
            workers,
            listen: None,
            metrics_listen: None,
            access: Access::default(),
            fleet_listen: None,
            import_root: None,
            data_dir: None,
            limits: Limits::default(),
        }
    }
}

/// Who may call the public ports. By default anyone who can reach loopback.
#[derive(Default)]
#[non_exhaustive]
pub struct Access {
    /// PEM files: the chain of certificates, and its key.
    pub tls: Option<(PathBuf, PathBuf)>,
    pub token: Option<Secret>,
    /// Listen beyond loopback even without both.
    pub insecure: bool,
}

/// How to start the workers, at first and after they die.
#[derive(Clone)]
#[non_exhaustive]
pub enum Launcher {
    /// Starts a worker in this process for each link.
    Embedded(Arc<dyn Fn(Vec<Link>) + Send + Sync>),
    /// Runs this worker command under `mpirun`, on this host or on those of a hostfile.
    Mpirun { program: PathBuf, arguments: Vec<OsString>, hostfile: Option<PathBuf> },
    /// Waits for an operator to start workers that know this secret.
    External { secret: Secret },
}

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// Jobs that take turns on the workers, beside half as many loads. Each holds its memory meanwhile.
    pub running: usize,
    /// Jobs and loads that wait for a place among those.
    pub queued: usize,
    /// The newest results that are kept, in memory and again on disk. By default only their size and age count.
    pub results: usize,
    /// What the results in memory may take over all workers. By default a quarter of the workers' memory.
    pub result_bytes: Option<u64>,
    /// How long a result is kept in memory.
    pub result_age: Duration,
    /// What the results of detached jobs may take in the data directory.
    pub stored_result_bytes: u64,
    /// How long they are kept there.
    pub stored_result_age: Duration,
    /// The newest records of ended jobs that are kept, beside those of jobs that still have a result.
    pub records: usize,
    /// How long an upload may stall while no other load waits for its place.
    pub upload_silence: Duration,
    /// How long a worker process may be silent before it is taken to hang.
    pub worker_silence: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            running: 8,
            queued: 256,
            results: usize::MAX,
            result_bytes: None,
            result_age: Duration::from_secs(3600),
            stored_result_bytes: 16 << 30,
            stored_result_age: Duration::from_secs(30 * 24 * 3600),
            records: 1000,
            upload_silence: Duration::from_secs(600),
            worker_silence: Duration::from_secs(15),
        }
    }
}
