//! The state that all calls share.

use std::{
    io,
    os::unix::ffi::OsStringExt,
    sync::Arc,
    time::{Duration, Instant},
};

use gemel_proto::{fleet::Site, store::DeviceRatio, v1::GetStatusResponse};
use tokio::{
    sync::{Mutex, watch},
    time::timeout,
};
use tonic::Status;

use crate::{Limits, catalog::Catalog, fleet::Fleet, metrics::Metrics, queue::Queue, records::Records, store::Store};

/// How long a call waits for workers that are being restarted.
const RESTART_PATIENCE: Duration = Duration::from_secs(30);
/// How long the tasks get to record their end when the server stops.
const CLOSING_PATIENCE: Duration = Duration::from_secs(5);

pub(crate) struct Coordinator {
    pub catalog: Catalog,
    pub records: Records,
    pub queue: Queue,
    pub metrics: Metrics,
    pub import_root: Option<String>,
    pub store: Option<Arc<Store>>,
    /// Held while they are being stored.
    pub device_ratios: Mutex<Vec<DeviceRatio>>,
    /// The latest fleet, which may be dead.
    fleet: watch::Sender<Arc<Fleet>>,
    is_closed: watch::Sender<bool>,
    started: Instant,
}

impl Coordinator {
    /// Reads what the store holds. There are no workers yet.
    pub fn open(limits: Limits, import_root: Option<String>, store: Option<Arc<Store>>) -> io::Result<Self> {
        Ok(Self {
            catalog: Catalog::open(store.clone())?,
            records: Records::open(limits, store.clone())?,
            queue: Queue::new(limits),
            metrics: Metrics::new(),
            import_root,
            device_ratios: store.as_ref().map(|store| store.device_ratios()).unwrap_or_default().into(),
            store,
            fleet: watch::Sender::new(Fleet::absent()),
            is_closed: watch::Sender::new(false),
            started: Instant::now(),
        })
    }

    /// What the workers need to know to place a graph.
    pub async fn site(&self) -> Site {
        let directory = self.store.as_ref().and_then(|store| store.scratch()).unwrap_or_default();
        Site {
            directory: directory.into_os_string().into_vec().into(),
            ratios: self.device_ratios.lock().await.clone(),
        }
    }

    pub fn fleet(&self) -> Arc<Fleet> {
        self.fleet.borrow().clone()
    }

    /// Waits for living workers, for as long as the server runs.
    pub async fn next_fleet(&self) -> Result<Arc<Fleet>, Status> {
        let (mut fleets, mut is_closed) = (self.fleet.subscribe(), self.is_closed.subscribe());
        tokio::select! {
            biased;
            Ok(fleet) = fleets.wait_for(|fleet| fleet.is_alive()) => Ok(fleet.clone()),
            _ = is_closed.wait_for(|is_closed| *is_closed) => Err(Status::unavailable("the server has stopped")),
        }
    }

    /// Waits for living workers, for as long as a restart should take.
    pub async fn live_fleet(&self) -> Result<Arc<Fleet>, Status> {
        timeout(RESTART_PATIENCE, self.next_fleet()).await.unwrap_or_else(|_| Err(self.fleet().unavailable()))
    }

    pub fn install(&self, fleet: Arc<Fleet>) {
        if self.fleet().size() > 0 {
            self.metrics.fleet_restarts.inc();
        }
        self.fleet.send_replace(fleet);
    }

    /// Once the last fleet has ended: lets the tasks fail, and stores their records.
    pub async fn close(&self) {
        self.is_closed.send_replace(true);
        let _ = timeout(CLOSING_PATIENCE, self.queue.emptied()).await;
        self.records.flush().await;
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
