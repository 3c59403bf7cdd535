//! The scheduler, the catalog and the jobs of one server, put together.

use std::{
    io,
    sync::Arc,
    time::{Duration, Instant},
};

use gemel_proto::v1::GetStatusResponse;
use tokio::time::timeout;

use crate::{base::Limits, catalog::Catalog, jobs::Jobs, scheduler::Scheduler, store::Store};

/// How long the tasks get to record their end when the server stops.
const CLOSING_PATIENCE: Duration = Duration::from_secs(5);

pub(crate) struct Coordinator {
    pub scheduler: Arc<Scheduler>,
    pub catalog: Arc<Catalog>,
    pub jobs: Arc<Jobs>,
    started: Instant,
}

impl Coordinator {
    /// Reads what the store holds. There are no workers yet.
    pub fn open(limits: Limits, import_root: Option<String>, store: Option<Arc<Store>>) -> io::Result<Self> {
        let scheduler = Arc::new(Scheduler::new(limits));
        let catalog = Arc::new(Catalog::open(scheduler.clone(), store, import_root)?);
        let jobs = Arc::new(Jobs::open(catalog.clone(), limits)?);
        Ok(Self { scheduler, catalog, jobs, started: Instant::now() })
    }

    /// Once the last fleet has ended: lets the tasks fail, and stores their records.
    pub async fn close(&self) {
        self.scheduler.fleet.close();
        let _ = timeout(CLOSING_PATIENCE, self.scheduler.queue.emptied()).await;
        self.jobs.records.flush().await;
    }

    pub fn status(&self) -> GetStatusResponse {
        let fleet = self.scheduler.fleet.latest();
        let (queued, running) = self.scheduler.queue.depth();
        GetStatusResponse {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            uptime_seconds: self.started.elapsed().as_secs_f64(),
            ready: fleet.is_alive(),
            workers: fleet.workers(),
            graphs: self.catalog.graphs.list().len() as u64,
            queued: queued as u64,
            running: running as u64,
            fleet_restarts: self.scheduler.counters.fleet_restarts.get(),
        }
    }
}
