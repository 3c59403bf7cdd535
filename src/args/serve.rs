//! The options of `serve`, some of which `run --file` shares.

use std::{ffi::OsString, path::PathBuf, time::Duration};

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum, builder::BoolishValueParser, value_parser};
use gemel_proto::{COORDINATOR_VARIABLE, DEFAULT_COORDINATOR};

use super::{DEFAULT_ADDRESS, FleetSecret, access::AccessOptions, size, time};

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
    /// Where to serve /metrics, /healthz and the status page
    #[arg(long, env = "GEMEL_METRICS_LISTEN", value_name = "ADDR", default_value = "127.0.0.1:7412")]
    pub metrics_listen: String,
    /// The folder from which `load --on-workers` may read
    #[arg(long, env = "GEMEL_IMPORT_ROOT", value_name = "DIR")]
    pub import_root: Option<PathBuf>,
    /// Where graphs and jobs are kept [default: gemel in the user's data directory]
    #[arg(long, env = "GEMEL_DATA_DIR", value_name = "DIR", conflicts_with = "ephemeral")]
    data_dir: Option<PathBuf>,
    /// Keep nothing on disk: graphs are lost with the workers
    #[arg(long, env = "GEMEL_EPHEMERAL", value_parser = BoolishValueParser::new())]
    ephemeral: bool,
    /// The least important messages to log: error, warn, info, debug or trace
    #[arg(long, env = "GEMEL_LOG_LEVEL", value_name = "LEVEL", default_value = "info")]
    pub log_level: tracing::Level,
    /// How to write the log, which goes to standard error
    #[arg(long, env = "GEMEL_LOG_FORMAT", value_name = "FORMAT", default_value = "text")]
    pub log_format: LogFormat,
    #[command(flatten)]
    pub fleet: FleetOptions,
    #[command(flatten)]
    pub fleet_secret: FleetSecret,
    #[command(flatten)]
    pub access: AccessOptions,
    #[command(flatten)]
    pub limits: LimitOptions,
}

impl ServeArgs {
    pub fn data_dir(&self) -> Result<Option<PathBuf>> {
        // Both can be set only if one comes from the configuration file, and guessing could lose graphs.
        ensure!(!self.ephemeral || self.data_dir.is_none(), "give either --data-dir or --ephemeral, not both");
        if self.ephemeral {
            return Ok(None);
        }
        let folder = self.data_dir.clone().or_else(|| Some(dirs::data_dir()?.join("gemel")));
        folder.map(Some).context("this user has no data directory; give --data-dir or --ephemeral")
    }
}

#[derive(Args)]
#[command(after_help = "Example:\n  srun -n 8 gemel worker --coordinator head:7413 --fleet-secret-file secret")]
pub(crate) struct WorkerArgs {
    /// The server's --fleet-listen
    #[arg(long, env = COORDINATOR_VARIABLE, value_name = "ADDR", default_value = DEFAULT_COORDINATOR)]
    pub coordinator: String,
    /// How long to keep trying to reach it
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = time)]
    pub patience: Duration,
    #[command(flatten)]
    pub fleet_secret: FleetSecret,
    #[command(flatten)]
    pub each: WorkerOptions,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum LogFormat {
    Text,
    Json,
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub(crate) struct LimitOptions {
    /// Jobs that take turns on the workers, beside half as many loads [default: 8]
    #[arg(long, env = "GEMEL_MAX_RUNNING", value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    max_running: Option<u16>,
    /// Jobs and loads that may wait beyond those [default: 256]
    #[arg(long, env = "GEMEL_MAX_QUEUED", value_name = "N")]
    max_queued: Option<u16>,
    /// Keep only this many of the newest results [default: as many as their size and age allow]
    #[arg(long, env = "GEMEL_KEEP_RESULTS", value_name = "N", value_parser = value_parser!(u16).range(1..))]
    keep_results: Option<u16>,
    /// How long a result is kept in memory [default: 1h]
    #[arg(long, env = "GEMEL_KEEP_RESULTS_FOR", value_name = "TIME", value_parser = time)]
    keep_results_for: Option<Duration>,
    /// What results may take of all workers' memory [default: a quarter]
    #[arg(long, env = "GEMEL_RESULT_MEMORY", value_name = "SIZE", value_parser = size)]
    result_memory: Option<u64>,
    /// How long a detached job's result is kept on disk [default: 30days]
    #[arg(long, env = "GEMEL_STORE_RESULTS_FOR", value_name = "TIME", value_parser = time)]
    store_results_for: Option<Duration>,
    /// What those results may take of the disk [default: 16GiB]
    #[arg(long, env = "GEMEL_RESULT_DISK", value_name = "SIZE", value_parser = size)]
    result_disk: Option<u64>,
    /// The newest records of ended jobs that are kept [default: 1000, and any others that still have a result]
    #[arg(long, env = "GEMEL_KEEP_JOBS", value_name = "N", value_parser = value_parser!(u16).range(1..=5000))]
    keep_jobs: Option<u16>,
    /// How long a worker may be silent before it is taken to hang [default: 15s]
    #[arg(long, env = "GEMEL_WORKER_TIMEOUT", value_name = "TIME", value_parser = time)]
    worker_timeout: Option<Duration>,
    /// How long an upload may stall; 15s at most while another load waits for its place [default: 10m]
    #[arg(long, env = "GEMEL_UPLOAD_TIMEOUT", value_name = "TIME", value_parser = time)]
    upload_timeout: Option<Duration>,
}

impl LimitOptions {
    pub fn apply(&self, limits: &mut gemel_server::Limits) {
        limits.running = self.max_running.map_or(limits.running, usize::from);
        limits.queued = self.max_queued.map_or(limits.queued, usize::from);
        // A result keeps its record, so a limit on records has to limit the results too.
        limits.results = self.keep_results.into_iter().chain(self.keep_jobs).min().map_or(limits.results, usize::from);
        limits.result_bytes = self.result_memory;
        limits.stored_result_bytes = self.result_disk.unwrap_or(limits.stored_result_bytes);
        limits.stored_result_age = self.store_results_for.unwrap_or(limits.stored_result_age);
        limits.upload_silence = self.upload_timeout.unwrap_or(limits.upload_silence);
        limits.result_age = self.keep_results_for.unwrap_or(limits.result_age);
        limits.worker_silence = self.worker_timeout.unwrap_or(limits.worker_silence);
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
    /// How to start them [default: embedded for one, mpirun for more or with --hostfile]
    #[arg(long, env = "GEMEL_LAUNCHER")]
    pub launcher: Option<Launcher>,
    /// Spread them over the hosts in this Open MPI hostfile
    #[arg(long, env = "GEMEL_HOSTFILE", value_name = "FILE")]
    pub hostfile: Option<PathBuf>,
    /// Where they dial in [default: a free port that faces them; 127.0.0.1:7413 with --launcher external]
    #[arg(long, env = "GEMEL_FLEET_LISTEN", value_name = "ADDR")]
    pub fleet_listen: Option<String>,
    #[command(flatten)]
    pub each: WorkerOptions,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Launcher {
    /// As threads of this process
    Embedded,
    /// As MPI processes
    Mpirun,
    /// An operator runs `gemel worker` under srun or another MPI launcher
    External,
}

#[derive(Args, Clone, Copy, Default, PartialEq)]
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
        // The port is open before they start, so a worker that finds it closed has lost its server.
        ["worker", "--patience=1ms"]
            .map(String::from)
            .into_iter()
            .chain(threads)
            .chain(memory)
            .map(Into::into)
            .collect()
    }
}
