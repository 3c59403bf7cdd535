//! Takes one job or load through its turns on the workers.

use std::pin::{Pin, pin};

use gemel_proto::{
    fleet::{Activity, Ended, Signal, command, ended::Outcome, report},
    v1::Graph,
};
use prost::bytes::Bytes;
use tonic::Status;

use crate::{
    coordinator::Coordinator,
    fleet::{Lease, Mailbox},
    queue::Turn,
};

/// A task that is told to stop gets this many times a worker's allowed silence, before its fleet is taken to hang.
const SILENCES_TO_STOP: u32 = 4;

pub(crate) enum Event {
    Started,
    /// The task has taken the baton, or let go of it.
    Baton {
        held: bool,
    },
    Activity {
        rank: usize,
        activity: Activity,
    },
    PieceTaken,
    Batch {
        rank: usize,
        batch: Bytes,
    },
}

/// Runs a task other than a job to its end, and returns what each worker made, by rank. `stop` ends it early, for a reason.
///
/// Once started the future must not be dropped, because the baton may pass only when the workers let go of it.
pub(crate) async fn run(
    coordinator: &Coordinator,
    lease: &Lease,
    start: command::Kind,
    stop: impl Future<Output = Status>,
    on_event: impl FnMut(Event),
) -> Result<Vec<Ended>, Status> {
    let mut stop = pin!(stop);
    let _running = unless(&mut stop, coordinator.queue.start_chore()).await??;
    run_in_place(coordinator, lease, start, stop, on_event).await
}

/// The outcome of `work`, or the reason to `stop` if that comes first.
pub(crate) async fn unless<T>(stop: impl Future<Output = Status>, work: impl Future<Output = T>) -> Result<T, Status> {
    tokio::select! {
        biased;
        reason = stop => Err(reason),
        outcome = work => Ok(outcome),
    }
}

/// [`run`] for a caller that holds a running place.
pub(crate) async fn run_in_place(
    coordinator: &Coordinator,
    lease: &Lease,
    start: command::Kind,
    stop: impl Future<Output = Status>,
    on_event: impl FnMut(Event),
) -> Result<Vec<Ended>, Status> {
    let mut stop = pin!(stop);
    let mut turn = unless(&mut stop, coordinator.queue.early_turn()).await?;
    lease.fleet.check_alive()?;
    let mut task = Task {
        coordinator,
        lease,
        mailbox: lease.fleet.mailbox(lease.id),
        ended: vec![None; lease.fleet.size()],
        stop,
        stopped_for: None,
        on_event,
    };
    lease.broadcast(start);
    (task.on_event)(Event::Started);
    loop {
        (task.on_event)(Event::Baton { held: true });
        task.take(turn).await?;
        (task.on_event)(Event::Baton { held: false });
        if task.ended.iter().all(Option::is_some) {
            return task.outcome();
        }
        turn = task.next_turn().await;
        lease.fleet.check_alive()?;
        lease.broadcast(command::Kind::Resume(Signal {}));
    }
}

struct Task<'a, S, E> {
    coordinator: &'a Coordinator,
    lease: &'a Lease,
    mailbox: Mailbox<'a>,
    ended: Vec<Option<Ended>>,
    stop: Pin<&'a mut S>,
    stopped_for: Option<Status>,
    on_event: E,
}

impl<'a, S: Future<Output = Status>, E: FnMut(Event)> Task<'a, S, E> {
    /// Holds the baton until every worker has given way or ended.
    async fn take(&mut self, turn: Turn<'_>) -> Result<(), Status> {
        let mut busy = self.ended.iter().filter(|ended| ended.is_none()).count();
        let mut is_up = pin!(turn.is_up());
        let mut asked = false;
        let patience = self.coordinator.queue.limits.worker_silence.saturating_mul(SILENCES_TO_STOP);
        // Its clock starts when it is first polled, which is once the task has been told to stop.
        let mut is_stuck = pin!(async { tokio::time::sleep(patience).await });
        while busy > 0 {
            tokio::select! {
                report = self.mailbox.next() => match report? {
                    (rank, report::Kind::Ended(ended)) => {
                        self.ended[rank] = Some(ended);
                        busy -= 1;
                    }
                    (_, report::Kind::GaveWay(_)) => busy -= 1,
                    (rank, report::Kind::Activity(activity)) => {
                        self.coordinator.metrics.count_activity(rank, &activity);
                        (self.on_event)(Event::Activity { rank, activity });
                    }
                    (_, report::Kind::PieceTaken(_)) => (self.on_event)(Event::PieceTaken),
                    (rank, report::Kind::Batch(batch)) => (self.on_event)(Event::Batch { rank, batch }),
                    (_, report::Kind::Hello(_) | report::Kind::Reply(_)) => {}
                },
                reason = &mut self.stop, if self.stopped_for.is_none() => self.order_stop(reason),
                () = &mut is_stuck, if self.stopped_for.is_some() => {
                    self.lease.fleet.end(format!("a task did not stop within {patience:?}"));
                    return Err(self.stopped_for.take().unwrap_or_else(|| self.lease.fleet.unavailable()));
                }
                () = &mut is_up, if !asked => {
                    asked = true;
                    self.lease.broadcast(command::Kind::GiveWay(Signal {}));
                }
            }
        }
        Ok(())
    }

    async fn next_turn(&mut self) -> Turn<'a> {
        let queue = &self.coordinator.queue;
        if self.stopped_for.is_none() {
            tokio::select! {
                turn = queue.later_turn() => return turn,
                reason = &mut self.stop => self.order_stop(reason),
            }
        }
        queue.early_turn().await
    }

    fn order_stop(&mut self, reason: Status) {
        self.stopped_for = Some(reason);
        self.lease.broadcast(command::Kind::Stop(Signal {}));
    }

    fn outcome(self) -> Result<Vec<Ended>, Status> {
        let ended: Vec<_> = self.ended.into_iter().flatten().collect();
        let failure = ended.iter().find_map(|ended| match &ended.outcome {
            Some(Outcome::Failure(failure)) => Some(failure.clone().into()),
            _ => None,
        });
        self.stopped_for.or(failure).map_or(Ok(ended), Err)
    }
}

/// Joins the workers' shares of a graph into one description, which has no name yet.
pub(crate) fn graph(ended: Vec<Ended>) -> Result<Graph, Status> {
    let (load_seconds, peak_memory_bytes) = (seconds(&ended), peak_bytes(&ended));
    let shares = ended.into_iter().filter_map(|ended| match ended.outcome {
        Some(Outcome::Graph(share)) => Some(share),
        _ => None,
    });
    let whole = shares.reduce(|mut whole, share| {
        whole.memory_bytes += share.memory_bytes;
        whole.disk_bytes += share.disk_bytes;
        whole.replication_factor += share.replication_factor;
        whole.partitions.extend(share.partitions);
        whole.degree_counts.resize(whole.degree_counts.len().max(share.degree_counts.len()), 0);
        whole.degree_counts.iter_mut().zip(share.degree_counts).for_each(|(sum, count)| *sum += count);
        whole
    });
    Ok(Graph {
        load_seconds,
        peak_memory_bytes,
        ..whole.ok_or_else(|| Status::internal("the workers described no graph"))?
    })
}

/// A task takes as long as its slowest worker.
pub(crate) fn seconds(ended: &[Ended]) -> f64 {
    ended.iter().map(|ended| ended.seconds).fold(0.0, f64::max)
}

/// The most memory that any one worker took for a task.
pub(crate) fn peak_bytes(ended: &[Ended]) -> u64 {
    ended.iter().map(|ended| ended.peak_bytes).max().unwrap_or(0)
}
