//! What every task needs: the queue, the fleet in service, and the counters.

use std::sync::Arc;

use super::Queue;
use crate::{
    base::{Counters, Limits},
    fleet::{CurrentFleet, Fleet},
};

pub(crate) struct Scheduler {
    pub queue: Queue,
    pub fleet: CurrentFleet,
    pub counters: Counters,
}

impl Scheduler {
    pub fn new(limits: Limits) -> Self {
        Self { queue: Queue::new(limits), fleet: CurrentFleet::new(), counters: Counters::new() }
    }

    /// Puts a new fleet into service.
    pub fn install(&self, fleet: Arc<Fleet>) {
        if self.fleet.latest().size() > 0 {
            self.counters.fleet_restarts.inc();
        }
        self.counters.declare(&fleet.algorithms);
        self.fleet.replace(fleet);
    }
}
