//! The options of `serve`, some of which `run --file` shares.

use std::{ffi::OsString, path::PathBuf, time::Duration};

use clap::{Args, ValueEnum, builder::BoolishValueParser, value_parser};

use super::{DEFAULT_ADDRESS, size, time};

const EXAMPLES: &str = "\
Examples:
  gemel serve
  gemel serve --workers 4 --memory 8GiB --import-root /srv/graphs
  gemel serve --config gemel.toml";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct ServeArgs {
    /// A TOML file of these options, such as `workers = 4`; flags and variables win over it
    #[arg(long, env = "GEMEL_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
    /// Where to serve gRPC
    #[arg(long, env = "GEMEL_LISTEN", value_name = "ADDR", default_value = DEFAULT_ADDRESS)]
    pub listen: String,
    /// Where to serve /metrics and /healthz
    #[arg(long, env = "GEMEL_METRICS_LISTEN", value_name = "ADDR", default_value = "127.0.0.1:7412")]
    pub metrics_listen: String,
    /// The folder from which `load --on-workers` may read
    #[arg(long, env = "GEMEL_IMPORT_ROOT", value_name = "DIR")]
    pub import_root: Option<PathBuf>,
    /// Keep nothing once the service stops
    #[arg(long, env = "GEMEL_EPHEMERAL", value_parser = BoolishValueParser::new())]
    pub ephemeral: bool,
    /// The least important messages to log: error, warn, info, debug or trace
    #[arg(long, env = "GEMEL_LOG_LEVEL", value_name = "LEVEL", default_value = "info")]
    pub log_level: tracing::Level,
    /// How to write the log, which goes to standard error
    #[arg(long, env = "GEMEL_LOG_FORMAT", value_name = "FORMAT", default_value = "text")]
    pub log_format: LogFormat,
    #[command(flatten)]
    pub fleet: FleetOptions,
    #[command(flatten)]
    pub limits: LimitOptions,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum LogFormat {
    Text,
    Json,
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub(crate) struct LimitOptions {
    /// Jobs and loads that take turns on the workers [default: 8]
    #[arg(long, env = "GEMEL_MAX_RUNNING", value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    max_running: Option<u16>,
    /// Jobs and loads that may wait beyond those [default: 256]
    #[arg(long, env = "GEMEL_MAX_QUEUED", value_name = "N")]
    max_queued: Option<u16>,
    /// The newest results that are kept [default: 100]
    #[arg(long, env = "GEMEL_KEEP_RESULTS", value_name = "N", value_parser = value_parser!(u16).range(1..))]
    keep_results: Option<u16>,
    /// How long a result is kept in memory [default: 1h]
    #[arg(long, env = "GEMEL_KEEP_RESULTS_FOR", value_name = "TIME", value_parser = time)]
    keep_results_for: Option<Duration>,
    /// The newest records of ended jobs that are kept [default: 1000]
    #[arg(long, env = "GEMEL_KEEP_JOBS", value_name = "N", value_parser = value_parser!(u16).range(1..=5000))]
    keep_jobs: Option<u16>,
}

impl LimitOptions {
    pub fn apply(&self, limits: &mut gemel_server::Limits) {
        limits.running = self.max_running.map_or(limits.running, usize::from);
        limits.queued = self.max_queued.map_or(limits.queued, usize::from);
        limits.results = self.keep_results.map_or(limits.results, usize::from);
        limits.result_age = self.keep_results_for.unwrap_or(limits.result_age);
        limits.records = self.keep_jobs.map_or(limits.records, usize::from);
    }
}

#[derive(Args)]
#[command(next_help_heading = "Workers")]
pub(crate) struct FleetOptions {
    /// The number of workers
    #[arg(long, env = "GEMEL_WORKERS", value_name = "N", default_value = "1")]
    #[arg(value_parser = value_parser!(u16).range(1..=1024))]
    pub workers: u16,
    /// How to start them [default: embedded for one, mpirun for more]
    #[arg(long, env = "GEMEL_LAUNCHER")]
    pub launcher: Option<Launcher>,
    #[command(flatten)]
    pub each: WorkerOptions,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Launcher {
    /// As threads of this process
    Embedded,
    /// As MPI processes
    Mpirun,
}

#[derive(Args, Clone, Copy)]
pub(crate) struct WorkerOptions {
    /// Threads of each worker [default: its share of the host's processors]
    #[arg(long, env = "GEMEL_THREADS", value_name = "T", value_parser = value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// The memory that each worker may use, such as 8GiB [default: its share of the host's]
    #[arg(long, env = "GEMEL_MEMORY", value_name = "SIZE", value_parser = size)]
    memory: Option<u64>,
}

impl WorkerOptions {
    pub fn config(self) -> gemel_engine::host::Config {
        let mut config = gemel_engine::host::Config::default();
        config.threads = self.threads.map(usize::from);
        config.memory = self.memory;
        config
    }

    /// The arguments that start a worker process with these options.
    pub fn command(self) -> Vec<OsString> {
        let threads = self.threads.map(|threads| format!("--threads={threads}"));
        let memory = self.memory.map(|bytes| format!("--memory={bytes}"));
        [Some("worker".to_owned()), threads, memory].into_iter().flatten().map(Into::into).collect()
    }
}
