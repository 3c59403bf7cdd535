//! Places for tasks, and their turns on the workers.
//!
//! One task at a time has the turn, and is asked to give way when it has had a time slice and another waits. Of the
//! tasks that gave way, only one at a time may queue for the turn again. So a new task finds at most one of them
//! ahead of it, however many there are, and none of them starves.

use std::{sync::Arc, time::Duration};

use tokio::sync::{Mutex, MutexGuard, OwnedSemaphorePermit, Semaphore, SemaphorePermit, watch};
use tonic::Status;

use crate::base::Limits;

/// Long enough that changing turns costs little, and that a quick job finishes in one.
const SLICE: Duration = Duration::from_millis(50);

pub(crate) struct Queue {
    pub limits: Limits,
    /// One for each task, queued or running.
    places: Arc<Semaphore>,
    running: Semaphore,
    /// As many places again for loading, storing and restoring, which long jobs must not hold up.
    others: Semaphore,
    /// Loads go at their clients' pace, so they may fill only half of those.
    loading: Semaphore,
    loads_waiting: watch::Sender<usize>,
    trial: Semaphore,
    /// Held by the one task that gave way and may queue for the turn.
    next_preempted: Mutex<()>,
    turn: Mutex<()>,
    /// How many tasks want the turn.
    waiting: watch::Sender<usize>,
}

impl Queue {
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            places: Arc::new(Semaphore::new(limits.running + limits.queued)),
            running: Semaphore::new(limits.running),
            others: Semaphore::new(limits.running),
            loading: Semaphore::new(limits.running.div_ceil(2)),
            loads_waiting: watch::Sender::new(0),
            trial: Semaphore::new(1),
            next_preempted: Mutex::new(()),
            turn: Mutex::new(()),
            waiting: watch::Sender::new(0),
        }
    }

    /// A place for one more task, until the permit is dropped.
    pub fn admit(&self) -> Result<OwnedSemaphorePermit, Status> {
        self.places.clone().try_acquire_owned().map_err(|_| {
            let Limits { running, queued, .. } = self.limits;
            Status::resource_exhausted(format!(
                "the queue is full ({running} running, {queued} queued); try again later"
            ))
        })
    }

    /// How many tasks are queued, and how many are running.
    pub fn depth(&self) -> (usize, usize) {
        let all = self.limits.running + self.limits.queued - self.places.available_permits();
        let running = 2 * self.limits.running - self.running.available_permits() - self.others.available_permits();
        (all.saturating_sub(running), running)
    }

    /// Waits for a place among the running tasks that are not jobs.
    pub async fn start_other(&self) -> Result<SemaphorePermit<'_>, Status> {
        acquire(&self.others).await
    }

    /// Waits for a place among the running jobs.
    pub async fn start_job(&self) -> Result<SemaphorePermit<'_>, Status> {
        acquire(&self.running).await
    }

    /// Waits for the one place in which a queued job may show that it is quick.
    pub async fn start_trial(&self) -> Result<SemaphorePermit<'_>, Status> {
        acquire(&self.trial).await
    }

    /// What a load waits for before [`Self::start_other`]. It calls `on_wait` if no place is free.
    pub async fn start_load(&self, on_wait: impl FnOnce()) -> Result<SemaphorePermit<'_>, Status> {
        if let Ok(place) = self.loading.try_acquire() {
            return Ok(place);
        }
        let _waiting = Waiting::new(&self.loads_waiting);
        on_wait();
        acquire(&self.loading).await
    }

    /// Returns when a load is waiting for a place.
    pub async fn load_is_waiting(&self) {
        // The sender is `self`'s own, so this cannot fail.
        let _ = self.loads_waiting.subscribe().wait_for(|waiting| *waiting > 0).await;
    }

    /// Returns when no task has a place.
    pub async fn emptied(&self) {
        let _ = self.places.acquire_many((self.limits.running + self.limits.queued) as u32).await;
    }

    /// A turn for a task that is new, or that only has to wind down.
    pub async fn early_turn(&self) -> Turn<'_> {
        let _waiting = Waiting::new(&self.waiting);
        Turn { queue: self, _turn: self.turn.lock().await, _preempted: None }
    }

    /// A turn for a task that gave way.
    pub async fn later_turn(&self) -> Turn<'_> {
        let _waiting = Waiting::new(&self.waiting);
        let preempted = self.next_preempted.lock().await;
        Turn { queue: self, _turn: self.turn.lock().await, _preempted: Some(preempted) }
    }
}

async fn acquire(places: &Semaphore) -> Result<SemaphorePermit<'_>, Status> {
    places.acquire().await.map_err(|_| Status::unavailable("the queue is closed"))
}

/// The right to use the workers, until dropped.
pub(crate) struct Turn<'a> {
    queue: &'a Queue,
    _turn: MutexGuard<'a, ()>,
    _preempted: Option<MutexGuard<'a, ()>>,
}

impl Turn<'_> {
    /// Returns when the holder should give way.
    pub async fn is_up(&self) {
        tokio::time::sleep(SLICE).await;
        // The sender lives in the queue, so this cannot fail.
        let _ = self.queue.waiting.subscribe().wait_for(|waiting| *waiting > 0).await;
    }
}

/// Counts a task as waiting even if its wait is abandoned half-way.
struct Waiting<'a>(&'a watch::Sender<usize>);

impl<'a> Waiting<'a> {
    fn new(count: &'a watch::Sender<usize>) -> Self {
        count.send_modify(|count| *count += 1);
        Self(count)
    }
}

impl Drop for Waiting<'_> {
    fn drop(&mut self) {
        self.0.send_modify(|count| *count -= 1);
    }
}

#[cfg(test)]
mod tests {
    use std::{
        pin::{Pin, pin},
        task::{Context, Waker},
    };

    use super::*;

    fn is_ready(future: Pin<&mut impl Future>) -> bool {
        future.poll(&mut Context::from_waker(Waker::noop())).is_ready()
    }

    #[tokio::test]
    async fn a_new_task_goes_before_those_that_gave_way() {
        let queue = Queue::new(Limits::default());
        let holder = queue.later_turn().await;
        let (mut old, mut new) = (pin!(queue.later_turn()), pin!(queue.early_turn()));
        assert!(!is_ready(old.as_mut()) && !is_ready(new.as_mut()));
        drop(holder);
        assert!(!is_ready(old.as_mut()));
        assert!(is_ready(new));
        assert!(is_ready(old));
    }
}
