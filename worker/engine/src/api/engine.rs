//! One rank's engine: the transport, threads and memory budget that its tasks take turns to use.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use sysinfo::System;

use crate::base::{Budget, Reservation, Stop};
use crate::graph::choose_kernel;
use crate::plan::Tuning;
use crate::runtime::{Control, DeviceInfo, IdleTimer, Link, Pool, Runtime, Session, Transport, threads};

/// The share of a host's memory that its workers budget by default; the rest is for buffers and other programs.
const DEFAULT_MEMORY_SHARE: f64 = 0.8;

/// How to set up one rank.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Config {
    /// Threads of this rank. By default the ranks of a host share its processors.
    pub threads: Option<usize>,
    /// The memory budget of this rank, in bytes. By default the ranks of a host share most of its memory.
    pub memory: Option<u64>,
    /// The kernel for dense sums. By default `GEMEL_KERNEL` names it, or a short calibration picks it.
    pub kernel: Option<String>,
    /// The sizes at which the engine changes method; the same on every rank.
    pub tuning: Tuning,
}

/// One rank's engine.
pub struct Engine(Runtime);

impl Engine {
    /// Sets up this rank. Every rank must call it at the same time.
    pub fn new(transport: Box<dyn Transport>, config: Config) -> Result<Arc<Self>, Stop> {
        let (rank, workers) = (transport.rank(), transport.size());
        let transport = Mutex::new(transport);
        let link = Link::new(&transport);
        let set_up = || {
            let hosts = link.all_gather(System::host_name().unwrap_or_default().into_bytes())?;
            let neighbours = |ranks: &[Vec<u8>]| ranks.iter().filter(|&host| *host == hosts[rank]).count();
            let (local_rank, local_ranks) = (neighbours(&hosts[..rank]), neighbours(&hosts));
            // Ranks that a launcher has bound to processors of their own have nothing to divide.
            let places = link.all_gather([hosts[rank].clone(), processor_list().into_bytes()].join(&0))?;
            let sharing = |ranks: &[Vec<u8>]| ranks.iter().filter(|&place| *place == places[rank]).count();
            let memory = config
                .memory
                .unwrap_or_else(|| (host_memory() as f64 * DEFAULT_MEMORY_SHARE) as u64 / local_ranks as u64);
            let kernel = choose_kernel(config.kernel.or_else(|| std::env::var("GEMEL_KERNEL").ok()).as_deref())?;
            let budget = Budget::new(memory);
            Ok((
                Pool::new(config.threads, sharing(&places[..rank]), sharing(&places))?,
                IdleTimer::start(budget.clone())?,
                budget,
                kernel,
                [local_rank, places.iter().position(|place| *place == places[rank]).unwrap_or(rank)],
            ))
        };
        let (pool, idle_timer, budget, kernel, [local_rank, first_sharer]) = link.conclude(set_up())?;
        Ok(Arc::new(Self(Runtime {
            transport,
            pool,
            idle_timer,
            budget,
            tuning: config.tuning,
            kernel,
            rank,
            workers,
            local_rank,
            first_sharer,
            device: Mutex::default(),
        })))
    }

    /// An engine of one thread with this one's budget, whose tasks need no turn. It serves graphs that are
    /// [whole](crate::host::Graph::is_whole) on this rank.
    pub fn aside(&self) -> Result<Self, Stop> {
        let transport = threads(1).pop().ok_or_else(|| Stop::internal("a rank has no transport"))?;
        Ok(Self(Runtime {
            transport: Mutex::new(transport),
            pool: Pool::new(Some(1), 0, 1)?,
            budget: self.0.budget.aside(),
            idle_timer: self.0.idle_timer.clone(),
            device: Mutex::default(),
            ..self.0
        }))
    }

    /// Runs one collective task. Every rank must run the same one, and only one at a time may be outside
    /// [`Control::give_way`]. If it fails or panics on any rank, all ranks return the same [`Stop`].
    pub fn session<T>(
        &self,
        control: &dyn Control,
        task: impl FnOnce(&mut Session) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        self.0.pool.adopt_caller();
        let mut session = Session::new(&self.0, control);
        let outcome = catch_unwind(AssertUnwindSafe(|| task(&mut session))).unwrap_or_else(|panic| {
            let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            Err(Stop::internal(format!("internal error: {}", text.unwrap_or("a panic without a message"))))
        });
        self.0.budget.keep_warm(false);
        if self.0.budget.has_warm() {
            self.0.idle_timer.restart();
        }
        session.link.conclude(outcome)
    }

    /// This rank's number, from 0.
    pub fn rank(&self) -> usize {
        self.0.rank
    }

    /// The number of ranks.
    pub fn workers(&self) -> usize {
        self.0.workers
    }

    /// The number of threads of this rank.
    pub fn threads(&self) -> usize {
        self.0.pool.threads()
    }

    /// The time so far in which this rank's tasks had work for several threads. More threads cannot shorten the rest.
    pub fn parallel_time(&self) -> Duration {
        self.0.pool.parallel_time()
    }

    /// The name of the kernel that this rank uses for dense sums.
    pub fn kernel(&self) -> &'static str {
        self.0.kernel.name()
    }

    /// The device that this rank would use, or why it has none. The first call builds its kernels.
    pub fn device(&self) -> Result<DeviceInfo, Stop> {
        Ok(self.0.open_device()?.info.clone())
    }

    /// Sets `bytes` aside in the budget. Any thread may.
    pub fn reserve(&self, bytes: u64) -> Result<Reservation, Stop> {
        self.0.budget.reserve(bytes)
    }

    /// Bytes of the budget that are taken.
    pub fn memory_used(&self) -> u64 {
        self.0.budget.used()
    }

    /// The most bytes of the budget that were taken at once since the last call.
    pub fn take_memory_peak(&self) -> u64 {
        self.0.budget.take_peak()
    }

    /// The size of the budget, in bytes.
    pub fn memory_limit(&self) -> u64 {
        self.0.budget.limit()
    }
}

/// The processors that this process may use, as Linux lists them; empty elsewhere.
fn processor_list() -> String {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    status.lines().find(|line| line.starts_with("Cpus_allowed_list")).unwrap_or_default().to_owned()
}

/// The host's memory or the cgroup's limit, whichever is less.
fn host_memory() -> u64 {
    let Ok(mut system) = System::new() else { return u64::MAX };
    system.refresh_memory();
    let own = sysinfo::get_current_pid().ok().and_then(|pid| {
        system.refresh_processes_specifics(
            sysinfo::ProcessesToUpdate::Some(&[pid]),
            false,
            sysinfo::ProcessRefreshKind::nothing(),
        );
        system.process(pid)?.cgroup_limits()
    });
    own.or_else(|| system.cgroup_limits()).map_or(u64::MAX, |limits| limits.total_memory).min(system.total_memory())
}
