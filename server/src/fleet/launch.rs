//! Starts workers and forms them into a fleet.

use std::{sync::Arc, time::Duration};

use gemel_proto::{
    Link,
    fleet::{Command, Ended, Hello, Report, ended::Outcome, report},
};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use super::{Fleet, mpirun::Mpirun};
use crate::Launcher;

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

/// A fleet with the process that started it.
pub(crate) struct Launched {
    pub fleet: Arc<Fleet>,
    mpirun: Option<Mpirun>,
}

impl Launched {
    pub async fn start(launcher: &Launcher, workers: usize) -> Result<Self, String> {
        let (arrivals, arrived) = unbounded_channel();
        match launcher {
            Launcher::Embedded(start) => {
                start((0..workers).map(|_| arrive(&arrivals)).collect());
                Ok(Self { fleet: form(arrived, workers).await?, mpirun: None })
            }
            Launcher::Mpirun { program, arguments } => {
                let mut mpirun = Mpirun::start(program, arguments, workers, arrivals).await?;
                let formed = tokio::select! {
                    biased;
                    formed = form(arrived, workers) => formed,
                    reason = mpirun.exited() => Err(reason),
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
    let greetings = async {
        while members.len() < size {
            let mut line = arrived.recv().await.ok_or("the workers' listener has closed")?;
            match line.reports.recv().await.and_then(|report| report.kind) {
                Some(report::Kind::Hello(Hello { worker: Some(worker), algorithms: offered })) => {
                    members.push((worker, line));
                    algorithms = offered;
                }
                Some(report::Kind::Ended(Ended { outcome: Some(Outcome::Failure(failure)), .. })) => {
                    return Err(failure.message);
                }
                _ => return Err("a worker ended before it was ready".to_owned()),
            }
        }
        Ok(())
    };
    let timed_out = |_| format!("not all {size} workers were ready within {START_TIMEOUT:?}");
    tokio::time::timeout(START_TIMEOUT, greetings).await.map_err(timed_out)??;

    members.sort_by_key(|(worker, _)| worker.rank);
    if !members.iter().map(|(worker, _)| worker.rank as usize).eq(0..size) {
        return Err(
            "the workers do not see each other; `mpirun` must belong to the MPI that Gemel was built with".into()
        );
    }
    let (workers, (commands, reports)): (Vec<_>, (Vec<_>, Vec<_>)) =
        members.into_iter().map(|(worker, line)| (worker, (line.commands, line.reports))).unzip();
    let fleet = Arc::new(Fleet::new(workers, commands, algorithms));
    for (rank, reports) in reports.into_iter().enumerate() {
        tokio::spawn(fleet.clone().deliver(rank, reports));
    }
    Ok(fleet)
}
