//! Joins the workers' reports of each step into one.

use std::collections::VecDeque;

use gemel_proto::v1::{Step, Work};

/// By rank, the steps that some other worker has yet to report.
pub(crate) struct Steps(Vec<VecDeque<Step>>);

impl Steps {
    pub fn new(workers: usize) -> Self {
        Self(vec![VecDeque::new(); workers])
    }

    /// Returns the steps that all workers have now reported.
    pub fn add(&mut self, rank: usize, steps: Vec<Step>) -> Vec<Step> {
        self.0[rank].extend(steps);
        self.join(self.0.iter().map(VecDeque::len).min().unwrap_or(0))
    }

    /// Worker 0's remaining steps, for a job that ended before the others had reported them.
    pub fn rest(mut self) -> Vec<Step> {
        self.join(self.0.first().map_or(0, VecDeque::len))
    }

    fn join(&mut self, count: usize) -> Vec<Step> {
        let add = |mut whole: Step, share: Step| {
            Work::add(&mut whole.work, share.work);
            whole
        };
        (0..count).filter_map(|_| self.0.iter_mut().filter_map(VecDeque::pop_front).reduce(add)).collect()
    }
}
