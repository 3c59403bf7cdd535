//! The workers' memory over the last minutes. The server keeps it, so that a page that is opened late still shows it.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex, Weak},
    time::Duration,
};

use crate::{base::lock, coordinator::Coordinator};

pub(super) const PERIOD: Duration = Duration::from_secs(1);
const MOST_SAMPLES: usize = 600;

#[derive(Clone, Default)]
pub(super) struct MemoryHistory(Arc<Mutex<VecDeque<u64>>>);

impl MemoryHistory {
    /// Takes samples until the coordinator is gone.
    pub fn follow(coordinator: &Arc<Coordinator>) -> Self {
        let history = Self::default();
        tokio::spawn(history.clone().sample(Arc::downgrade(coordinator)));
        history
    }

    /// The bytes of all workers together, oldest first.
    pub fn samples(&self) -> Vec<u64> {
        lock(&self.0).iter().copied().collect()
    }

    async fn sample(self, coordinator: Weak<Coordinator>) {
        while let Some(workers) = coordinator.upgrade().map(|coordinator| coordinator.status().workers) {
            self.push(workers.iter().filter(|worker| worker.alive).map(|worker| worker.memory_bytes).sum());
            tokio::time::sleep(PERIOD).await;
        }
    }

    fn push(&self, bytes: u64) {
        let mut samples = lock(&self.0);
        if samples.len() == MOST_SAMPLES {
            samples.pop_front();
        }
        samples.push_back(bytes);
    }
}
