//! Replaces a fleet that has died, until the server stops.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use gemel_proto::v1::graph_service_server::SERVICE_NAME;
use tokio::sync::oneshot;
use tonic_health::{ServingStatus, server::HealthReporter};

use super::Launched;
use crate::{Launcher, coordinator::Coordinator};

const FIRST_DELAY: Duration = Duration::from_millis(100);
/// A fleet that lives longer than this also resets the delay.
const LONGEST_DELAY: Duration = Duration::from_secs(10);

pub(crate) struct Supervisor {
    pub coordinator: Arc<Coordinator>,
    pub launcher: Launcher,
    pub workers: usize,
    pub health: HealthReporter,
}

impl Supervisor {
    /// Returns when `stopped` is dropped and the workers have exited.
    pub async fn run(self, mut launched: Launched, mut stopped: oneshot::Receiver<()>) {
        let mut delay = FIRST_DELAY;
        loop {
            let born = Instant::now();
            tokio::select! {
                _ = &mut stopped => return launched.stop().await,
                () = launched.lost() => {}
            }
            tracing::error!("{}; their graphs and results are lost", launched.fleet.unavailable().message());
            self.announce_health(false).await;
            self.coordinator.records.expire();
            launched.stop().await;

            if born.elapsed() > LONGEST_DELAY {
                delay = FIRST_DELAY;
            }
            launched = loop {
                tokio::select! {
                    _ = &mut stopped => return,
                    () = tokio::time::sleep(delay) => delay = LONGEST_DELAY.min(delay * 2),
                }
                match Launched::start(&self.launcher, self.workers).await {
                    Ok(launched) => break launched,
                    Err(reason) => tracing::error!(?reason, "cannot restart the workers"),
                }
            };
            self.coordinator.replace_fleet(launched.fleet.clone());
            self.announce_health(true).await;
            tracing::info!("the workers were restarted");
        }
    }

    pub async fn announce_health(&self, serving: bool) {
        let status = if serving { ServingStatus::Serving } else { ServingStatus::NotServing };
        for service in ["", SERVICE_NAME] {
            self.health.set_service_status(service, status).await;
        }
    }
}
