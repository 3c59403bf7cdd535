//! Starts workers and forms them into a fleet.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use gemel_proto::{
    DEFAULT_COORDINATOR, Link,
    fleet::{Command, Ended, Hello, Report, ended::Outcome, report},
};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use super::{
    Fleet, hostfile,
    mpirun::{self, Mpirun},
    reception::Reception,
};
use crate::{Config, Launcher, Secret};

const START_TIMEOUT: Duration = Duration::from_secs(120);

/// The coordinator's end of a [`Link`].
pub(super) struct Line {
    commands: UnboundedSender<Command>,
    reports: UnboundedReceiver<Report>,
}

/// Announces a worker to the fleet that is forming, and returns the worker's end.
pub(super) fn arrive(arrivals: &UnboundedSender<Line>) -> Link {
    let (command_sender, commands) = unbounded_channel();
    let (reports, report_receiver) = unbounded_channel();
    // If the fleet has already formed, the line is dropped and the latecomer exits.
    let _ = arrivals.send(Line { commands: command_sender, reports: report_receiver });
    Link { commands, reports }
}

/// How every fleet of a server is started.
pub(crate) struct Plan {
    launcher: Launcher,
    workers: usize,
    listen: String,
    silence: Duration,
}

impl Plan {
    pub async fn new(config: &Config) -> Result<Self, String> {
        let listen = match (&config.fleet_listen, &config.launcher) {
            (Some(given), _) => given.clone(),
            (None, Launcher::External { .. }) => DEFAULT_COORDINATOR.to_owned(),
            (None, Launcher::Mpirun { hostfile: Some(file), .. }) => {
                SocketAddr::new(hostfile::own_address(file).await?, 0).to_string()
            }
            (None, _) => "127.0.0.1:0".to_owned(),
        };
        let (launcher, silence) = (config.launcher.clone(), config.limits.worker_silence);
        let plan = Self { launcher, workers: config.workers, listen, silence };
        if plan.is_external() {
            // Nothing else waits for the first launch, to report a taken port.
            drop(Reception::bind(&plan.listen).await?);
        }
        Ok(plan)
    }

    pub fn is_external(&self) -> bool {
        matches!(self.launcher, Launcher::External { .. })
    }
}

/// A fleet with the process that started it.
pub(crate) struct Launched {
    pub fleet: Arc<Fleet>,
    mpirun: Option<Mpirun>,
}

impl Launched {
    /// The workers' port is open only until they have all arrived.
    pub async fn start(plan: &Plan) -> Result<Self, String> {
        let (arrivals, arrived) = unbounded_channel();
        let forming = form(arrived, plan.workers);
        match &plan.launcher {
            Launcher::Embedded(start) => {
                start((0..plan.workers).map(|_| arrive(&arrivals)).collect());
                Ok(Self { fleet: forming.await?, mpirun: None })
            }
            Launcher::External { secret } => {
                let reception = Reception::open(&plan.listen, secret.clone(), plan.silence, arrivals).await?;
                tracing::info!(fleet = %reception.address, workers = plan.workers, "waiting for `gemel worker`");
                Ok(Self { fleet: forming.await?, mpirun: None })
            }
            Launcher::Mpirun { program, arguments, hostfile } => {
                let secret = Secret::random().map_err(|error| error.to_string())?;
                let reception = Reception::open(&plan.listen, secret.clone(), plan.silence, arrivals).await?;
                let mut command = mpirun::command(plan.workers, hostfile.as_deref(), reception.address, &secret);
                let mut mpirun = Mpirun::start(command.arg(program).args(arguments))?;
                let formed = tokio::select! {
                    biased;
                    formed = forming => formed,
                    reason = mpirun.exited() => Err(reason),
                    () = tokio::time::sleep(START_TIMEOUT) => Err(format!("they were not ready in {START_TIMEOUT:?}")),
                };
                match formed {
                    Ok(fleet) => Ok(Self { fleet, mpirun: Some(mpirun) }),
                    Err(reason) => Err(format!("{reason}\n{}", mpirun.stop().await).trim_end().to_owned()),
                }
            }
        }
    }

    /// Returns when a worker or `mpirun` is lost.
    pub(super) async fn lost(&mut self) {
        tokio::select! {
            () = self.fleet.ended() => {}
            Some(reason) = async { Some(self.mpirun.as_mut()?.exited().await) } => self.fleet.end(reason),
        }
    }

    /// Ends the fleet, and waits until its processes are gone.
    pub(super) async fn stop(self) {
        self.fleet.end("the server is shutting down".to_owned());
        if let Some(mpirun) = self.mpirun {
            mpirun.stop().await;
        }
    }
}

async fn form(mut arrived: UnboundedReceiver<Line>, size: usize) -> Result<Arc<Fleet>, String> {
    let (mut members, mut algorithms) = (Vec::new(), Vec::new());
    while members.len() < size {
        let mut line = arrived.recv().await.ok_or("the workers' listener has closed")?;
        match line.reports.recv().await.and_then(|report| report.kind) {
            Some(report::Kind::Hello(Hello { worker: Some(worker), algorithms: offered, workers, version })) => {
                if version != env!("CARGO_PKG_VERSION") {
                    return Err(format!("the worker on {:?} is of another release, {version:?}", worker.host));
                }
                if workers as usize != size {
                    return Err(format!(
                        "a worker is one of {workers} ranks, not {size}; the launcher must start as many as --workers \
                         says, and belong to the MPI that Gemel was built with"
                    ));
                }
                members.push((worker, line));
                algorithms = offered;
            }
            Some(report::Kind::Ended(Ended { outcome: Some(Outcome::Failure(failure)), .. })) => {
                return Err(failure.message);
            }
            _ => return Err("a worker ended before it was ready".to_owned()),
        }
    }
    members.sort_by_key(|(worker, _)| worker.rank);
    if !members.iter().map(|(worker, _)| worker.rank as usize).eq(0..size) {
        return Err("the workers come from different launches".into());
    }
    let (workers, (commands, reports)): (Vec<_>, (Vec<_>, Vec<_>)) =
        members.into_iter().map(|(worker, line)| (worker, (line.commands, line.reports))).unzip();
    let fleet = Arc::new(Fleet::new(workers, commands, algorithms));
    for (rank, reports) in reports.into_iter().enumerate() {
        tokio::spawn(fleet.clone().deliver(rank, reports));
    }
    Ok(fleet)
}
