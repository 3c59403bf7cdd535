//! Starts workers and forms them into a fleet.

use std::{
    net::{IpAddr, SocketAddr},
    sync::Arc,
    time::Duration,
};

use gemel_proto::{
    DEFAULT_COORDINATOR,
    fleet::{Ended, Hello, ended::Outcome, report},
};
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};

use super::{
    Fleet, hostfile,
    join::JoinPort,
    link::{WorkerLink, arrive},
    mpirun::{self, Mpirun},
};
use crate::base::{Config, Launcher, Secret};

const START_TIMEOUT: Duration = Duration::from_secs(120);

/// How every fleet of a server is started.
pub(crate) struct LaunchSettings {
    launcher: Launcher,
    workers: usize,
    listen: String,
    silence: Duration,
}

impl LaunchSettings {
    pub async fn new(config: &Config) -> Result<Self, String> {
        let listen = match (&config.fleet_listen, &config.launcher) {
            (Some(given), _) => given.clone(),
            (None, Launcher::External { .. }) => DEFAULT_COORDINATOR.to_owned(),
            (None, Launcher::Mpirun { hostfile: Some(file), .. }) => {
                SocketAddr::new(hostfile::own_address(file).await?, 0).to_string()
            }
            (None, _) => "127.0.0.1:0".to_owned(),
        };
        if config.fleet_listen.is_some() {
            check_reach(&listen, &config.launcher).await?;
        }
        let (launcher, silence) = (config.launcher.clone(), config.limits.worker_silence);
        let settings = Self { launcher, workers: config.workers, listen, silence };
        if settings.is_external() {
            // Nothing else waits for the first launch, to report a taken port.
            drop(JoinPort::bind(&settings.listen).await?);
        }
        Ok(settings)
    }

    pub fn is_external(&self) -> bool {
        matches!(self.launcher, Launcher::External { .. })
    }
}

/// Debian resolves a host's own name to 127.0.1.1, which an operator who gives that name does not expect.
async fn check_reach(listen: &str, launcher: &Launcher) -> Result<(), String> {
    let first = tokio::net::lookup_host(listen).await.ok().and_then(|mut found| found.next());
    let Some(address) = first.map(|address| address.ip()).filter(IpAddr::is_loopback) else { return Ok(()) };
    let problem = format!("--fleet-listen {listen} is on loopback ({address}), where other hosts cannot dial in");
    match launcher {
        Launcher::Mpirun { hostfile: Some(file), .. } => match hostfile::own_address(file).await {
            Ok(own) if !own.is_loopback() => return Err(format!("{problem}; leave it out, or give {own}:0")),
            _ => {}
        },
        Launcher::External { .. } if listen.parse::<SocketAddr>().is_err() && !listen.starts_with("localhost:") => {
            tracing::warn!("{problem}; give this host's address in place of its name");
        }
        _ => {}
    }
    Ok(())
}

/// A fleet with the process that started it.
pub(crate) struct Launched {
    pub fleet: Arc<Fleet>,
    mpirun: Option<Mpirun>,
}

impl Launched {
    /// The workers' port is open only until they have all arrived.
    pub async fn start(settings: &LaunchSettings) -> Result<Self, String> {
        let (arrivals, arrived) = unbounded_channel();
        let forming = form(arrived, settings.workers);
        match &settings.launcher {
            Launcher::Embedded(start) => {
                start((0..settings.workers).map(|_| arrive(&arrivals)).collect());
                Ok(Self { fleet: forming.await?, mpirun: None })
            }
            Launcher::External { secret } => {
                let port = JoinPort::open(&settings.listen, secret.clone(), settings.silence, arrivals).await?;
                tracing::info!(fleet = %port.address, workers = settings.workers, "waiting for `gemel worker`");
                Ok(Self { fleet: forming.await?, mpirun: None })
            }
            Launcher::Mpirun { program, arguments, hostfile } => {
                let secret = Secret::random().map_err(|error| error.to_string())?;
                let port = JoinPort::open(&settings.listen, secret.clone(), settings.silence, arrivals).await?;
                let mut command = mpirun::command(settings.workers, hostfile.as_deref(), port.address, &secret);
                command.arg(program).args(arguments);
                let mut mpirun = Mpirun::start(command)?;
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
    pub async fn lost(&mut self) {
        tokio::select! {
            () = self.fleet.ended() => {}
            Some(reason) = async { Some(self.mpirun.as_mut()?.exited().await) } => self.fleet.end(reason),
        }
    }

    /// Ends the fleet, and waits until its processes are gone.
    pub async fn stop(self) {
        self.fleet.end("the server is shutting down".to_owned());
        if let Some(mpirun) = self.mpirun {
            mpirun.stop().await;
        }
    }
}

async fn form(mut arrived: UnboundedReceiver<WorkerLink>, size: usize) -> Result<Arc<Fleet>, String> {
    let (mut members, mut algorithms) = (Vec::new(), Vec::new());
    while members.len() < size {
        let mut link = arrived.recv().await.ok_or("the workers' listener has closed")?;
        match link.reports.recv().await.and_then(|report| report.kind) {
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
                members.push((worker, link));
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
        members.into_iter().map(|(worker, link)| (worker, (link.commands, link.reports))).unzip();
    let fleet = Arc::new(Fleet::new(workers, commands, algorithms));
    for (rank, reports) in reports.into_iter().enumerate() {
        tokio::spawn(fleet.clone().deliver(rank, reports));
    }
    Ok(fleet)
}
