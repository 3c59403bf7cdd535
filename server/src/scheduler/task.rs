//! Takes one job or load through its turns on the workers.

use std::pin::{Pin, pin};

use gemel_proto::fleet::{Activity, Ended, Signal, command, ended::Outcome, report};
use prost::bytes::Bytes;
use tokio::sync::SemaphorePermit;
use tonic::Status;

use super::{Scheduler, queue::Turn};
use crate::{
    base::unless,
    fleet::{Handle, Subscription},
};

/// A task that is told to stop gets this many times a worker's allowed silence, before its fleet is taken to hang.
const SILENCES_TO_STOP: u32 = 4;

pub(crate) enum Event {
    Started,
    /// The task has taken the turn, or let go of it.
    Turn {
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

/// Runs a task to its end, and returns what each worker made, by rank. `stop` ends it early, for a reason. A job brings
/// its own `place` among the running tasks, and any other task waits here for one.
///
/// Once started the future must not be dropped, because the turn may pass only when the workers let go of it.
pub(crate) async fn run(
    scheduler: &Scheduler,
    handle: &Handle,
    start: command::Kind,
    place: Option<SemaphorePermit<'_>>,
    stop: impl Future<Output = Status>,
    on_event: impl FnMut(Event),
) -> Result<Vec<Ended>, Status> {
    let mut stop = pin!(stop);
    let _place = match place {
        Some(place) => place,
        None => unless(&mut stop, scheduler.queue.start_other()).await??,
    };
    let mut turn = unless(&mut stop, scheduler.queue.early_turn()).await?;
    handle.fleet.check_alive()?;
    let mut task = Task {
        scheduler,
        handle,
        reports: handle.fleet.subscribe(handle.id),
        ended: vec![None; handle.fleet.size()],
        stop,
        stopped_for: None,
        on_event,
    };
    handle.broadcast(start);
    (task.on_event)(Event::Started);
    loop {
        (task.on_event)(Event::Turn { held: true });
        task.take(turn).await?;
        (task.on_event)(Event::Turn { held: false });
        if task.ended.iter().all(Option::is_some) {
            return task.outcome();
        }
        turn = task.next_turn().await;
        handle.fleet.check_alive()?;
        handle.broadcast(command::Kind::Resume(Signal {}));
    }
}

struct Task<'a, S, E> {
    scheduler: &'a Scheduler,
    handle: &'a Handle,
    reports: Subscription<'a>,
    ended: Vec<Option<Ended>>,
    stop: Pin<&'a mut S>,
    stopped_for: Option<Status>,
    on_event: E,
}

impl<'a, S: Future<Output = Status>, E: FnMut(Event)> Task<'a, S, E> {
    /// Keeps the turn until every worker has given way or ended.
    async fn take(&mut self, turn: Turn<'_>) -> Result<(), Status> {
        let mut busy = self.ended.iter().filter(|ended| ended.is_none()).count();
        let mut is_up = pin!(turn.is_up());
        let mut asked = false;
        let patience = self.scheduler.queue.limits.worker_silence.saturating_mul(SILENCES_TO_STOP);
        // Its clock starts when it is first polled, which is once the task has been told to stop.
        let mut is_stuck = pin!(async { tokio::time::sleep(patience).await });
        while busy > 0 {
            tokio::select! {
                report = self.reports.next() => match report? {
                    (rank, report::Kind::Ended(ended)) => {
                        self.ended[rank] = Some(ended);
                        busy -= 1;
                    }
                    (_, report::Kind::GaveWay(_)) => busy -= 1,
                    (rank, report::Kind::Activity(activity)) => {
                        self.scheduler.counters.count_activity(rank, &activity);
                        (self.on_event)(Event::Activity { rank, activity });
                    }
                    (_, report::Kind::PieceTaken(_)) => (self.on_event)(Event::PieceTaken),
                    (rank, report::Kind::Batch(batch)) => (self.on_event)(Event::Batch { rank, batch }),
                    (_, report::Kind::Hello(_) | report::Kind::Reply(_)) => {}
                    (_, report::Kind::ViewKept(_) | report::Kind::ViewDropped(_)) => {}
                },
                reason = &mut self.stop, if self.stopped_for.is_none() => self.order_stop(reason),
                () = &mut is_stuck, if self.stopped_for.is_some() => {
                    self.handle.fleet.end(format!("a task did not stop within {patience:?}"));
                    return Err(self.stopped_for.take().unwrap_or_else(|| self.handle.fleet.unavailable()));
                }
                () = &mut is_up, if !asked => {
                    asked = true;
                    self.handle.broadcast(command::Kind::GiveWay(Signal {}));
                }
            }
        }
        Ok(())
    }

    async fn next_turn(&mut self) -> Turn<'a> {
        let queue = &self.scheduler.queue;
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
        self.handle.broadcast(command::Kind::Stop(Signal {}));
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
