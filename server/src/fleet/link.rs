//! The two ends of the connection to one worker.

use gemel_proto::{
    Link,
    fleet::{Command, Report},
};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

/// The coordinator's end of a [`Link`].
pub(super) struct WorkerLink {
    pub commands: UnboundedSender<Command>,
    pub reports: UnboundedReceiver<Report>,
}

/// Announces a worker to the fleet that is forming, and returns the worker's end.
pub(super) fn arrive(arrivals: &UnboundedSender<WorkerLink>) -> Link {
    let (command_sender, commands) = unbounded_channel();
    let (reports, report_receiver) = unbounded_channel();
    // If the fleet has already formed, the link is dropped and the latecomer exits.
    let _ = arrivals.send(WorkerLink { commands: command_sender, reports: report_receiver });
    Link { commands, reports }
}
