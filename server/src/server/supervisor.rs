//! Replaces a fleet that has died, until the server stops.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use gemel_proto::v1::graph_service_server::SERVICE_NAME;
use tokio::{sync::oneshot, task::JoinHandle};
use tonic_health::{ServingStatus, server::HealthReporter};

use crate::{
    catalog::restore,
    coordinator::Coordinator,
    fleet::{LaunchSettings, Launched},
};

const FIRST_DELAY: Duration = Duration::from_millis(100);
const LONGEST_DELAY: Duration = Duration::from_secs(5);

pub(crate) struct Supervisor {
    pub coordinator: Arc<Coordinator>,
    pub settings: LaunchSettings,
    pub health: HealthReporter,
}

impl Supervisor {
    /// Puts a fleet into service, and starts to restore the stored graphs on it.
    pub async fn install(&self, launched: &Launched) -> JoinHandle<()> {
        self.coordinator.scheduler.install(launched.fleet.clone());
        self.announce_health(true).await;
        tokio::spawn(restore::all(self.coordinator.catalog.clone()))
    }

    /// Returns when `stopped` is dropped and the workers have exited.
    pub async fn run(self, mut installed: Option<Launched>, mut stopped: oneshot::Receiver<()>) {
        let mut delay = FIRST_DELAY;
        loop {
            let mut launched = match installed.take() {
                Some(launched) => launched,
                None => tokio::select! {
                    _ = &mut stopped => break,
                    launched = self.launch(&mut delay) => launched,
                },
            };
            let born = Instant::now();
            tokio::select! {
                _ = &mut stopped => break launched.stop().await,
                () = launched.lost() => {}
            }
            tracing::error!("{}", launched.fleet.unavailable().message());
            self.announce_health(false).await;
            self.coordinator.jobs.records.expire();
            launched.stop().await;
            // Only a fleet that dies young suggests that the next will too.
            if born.elapsed() > delay {
                delay = FIRST_DELAY;
            }
        }
        self.coordinator.close().await;
    }

    async fn launch(&self, delay: &mut Duration) -> Launched {
        loop {
            tokio::time::sleep(*delay).await;
            *delay = LONGEST_DELAY.min(*delay * 2);
            match Launched::start(&self.settings).await {
                Ok(launched) => {
                    self.install(&launched).await;
                    tracing::info!("the workers are ready");
                    return launched;
                }
                Err(reason) => tracing::error!(reason, "cannot start the workers"),
            }
        }
    }

    pub async fn announce_health(&self, serving: bool) {
        let status = if serving { ServingStatus::Serving } else { ServingStatus::NotServing };
        for service in ["", SERVICE_NAME] {
            self.health.set_service_status(service, status).await;
        }
    }
}
