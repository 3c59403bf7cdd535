//! The state that all calls share.

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Instant,
};

use gemel_proto::v1::GetStatusResponse;
use tonic::Status;

use crate::{
    Limits, catalog::Catalog, fleet::Fleet, import::ImportRoot, lock, metrics::Metrics, queue::Queue, records::Records,
};

pub(crate) struct Coordinator {
    pub catalog: Catalog,
    pub records: Records,
    pub queue: Arc<Queue>,
    pub metrics: Metrics,
    pub import_root: Option<ImportRoot>,
    /// The latest fleet, which may be dead.
    fleet: Mutex<Arc<Fleet>>,
    last_task: AtomicU64,
    started: Instant,
}

impl Coordinator {
    pub fn new(fleet: Arc<Fleet>, limits: Limits, import_root: Option<ImportRoot>) -> Self {
        Self {
            catalog: Catalog::default(),
            records: Records::new(limits),
            queue: Arc::new(Queue::new(limits)),
            metrics: Metrics::new(),
            import_root,
            fleet: Mutex::new(fleet),
            last_task: AtomicU64::new(0),
            started: Instant::now(),
        }
    }

    pub fn fleet(&self) -> Arc<Fleet> {
        lock(&self.fleet).clone()
    }

    pub fn live_fleet(&self) -> Result<Arc<Fleet>, Status> {
        let fleet = self.fleet();
        if fleet.is_alive() { Ok(fleet) } else { Err(fleet.unavailable()) }
    }

    pub fn replace_fleet(&self, fleet: Arc<Fleet>) {
        self.metrics.fleet_restarts.inc();
        *lock(&self.fleet) = fleet;
    }

    pub fn next_task_id(&self) -> u64 {
        self.last_task.fetch_add(1, Relaxed) + 1
    }

    pub fn status(&self) -> GetStatusResponse {
        let fleet = self.fleet();
        let (queued, running) = self.queue.depth();
        GetStatusResponse {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            uptime_seconds: self.started.elapsed().as_secs_f64(),
            ready: fleet.is_alive(),
            workers: fleet.workers(),
            graphs: self.catalog.list().len() as u64,
            queued: queued as u64,
            running: running as u64,
            fleet_restarts: self.metrics.fleet_restarts.get(),
        }
    }
}
