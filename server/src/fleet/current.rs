//! The fleet that is in service, which is replaced whenever it dies.

use std::{sync::Arc, time::Duration};

use tokio::{sync::watch, time::timeout};
use tonic::Status;

use super::Fleet;

/// How long a call waits for workers that are being restarted.
const RESTART_PATIENCE: Duration = Duration::from_secs(30);

pub(crate) struct CurrentFleet {
    fleet: watch::Sender<Arc<Fleet>>,
    is_closed: watch::Sender<bool>,
}

impl CurrentFleet {
    pub fn new() -> Self {
        Self { fleet: watch::Sender::new(Fleet::absent()), is_closed: watch::Sender::new(false) }
    }

    /// It may be dead.
    pub fn latest(&self) -> Arc<Fleet> {
        self.fleet.borrow().clone()
    }

    /// Waits for living workers, for as long as the server runs.
    pub async fn next_alive(&self) -> Result<Arc<Fleet>, Status> {
        let (mut fleets, mut is_closed) = (self.fleet.subscribe(), self.is_closed.subscribe());
        tokio::select! {
            biased;
            Ok(fleet) = fleets.wait_for(|fleet| fleet.is_alive()) => Ok(fleet.clone()),
            _ = is_closed.wait_for(|is_closed| *is_closed) => Err(Status::unavailable("the server has stopped")),
        }
    }

    /// Waits for living workers, for as long as a restart should take.
    pub async fn alive(&self) -> Result<Arc<Fleet>, Status> {
        timeout(RESTART_PATIENCE, self.next_alive()).await.unwrap_or_else(|_| Err(self.latest().unavailable()))
    }

    pub fn replace(&self, fleet: Arc<Fleet>) {
        self.fleet.send_replace(fleet);
    }

    /// No further fleet will come.
    pub fn close(&self) {
        self.is_closed.send_replace(true);
    }
}
