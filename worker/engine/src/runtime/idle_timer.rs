//! Looks after the warm arrays between jobs: it replaces those that a job has kept, and gives all back to the system
//! once the worker has been idle for a while.

use std::time::Duration;

use crossbeam_channel::{RecvTimeoutError, Sender, bounded};

use super::processor;
use crate::base::{Budget, Stop};

/// Somebody who asks one question after another is back sooner than this.
const IDLE: Duration = Duration::from_secs(2);

/// Its thread ends when the last clone is dropped.
#[derive(Clone)]
pub(crate) struct IdleTimer(Sender<()>);

impl IdleTimer {
    pub fn start(budget: Budget) -> Result<Self, Stop> {
        let (sender, signs) = bounded(1);
        let watch = move || {
            processor::never_preempt();
            while signs.recv().is_ok() {
                let ended = std::iter::repeat_with(|| {
                    budget.replenish_warm();
                    signs.recv_timeout(IDLE)
                })
                .find_map(Result::err);
                if ended == Some(RecvTimeoutError::Timeout) {
                    budget.release_warm();
                }
            }
        };
        let thread = std::thread::Builder::new().name("gemel-idle".into()).spawn(watch);
        thread.map(|_| Self(sender)).map_err(|error| Stop::internal(format!("cannot start a thread: {error}")))
    }

    /// A task has ended.
    pub fn restart(&self) {
        let _one_sign_is_enough = self.0.try_send(());
    }
}
