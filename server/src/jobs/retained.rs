//! Results in the order in which they expire, with their total size.

use std::collections::{HashMap, VecDeque};

/// A result keeps its job's record in the coordinator's memory, and all such records may take this much.
const RECORD_BYTES: u64 = 64 << 20;
/// What a record costs beyond its encoded size, here and on disk.
const RECORD_OVERHEAD: u64 = 4 << 10;

pub(super) struct Retained<T> {
    oldest_first: VecDeque<u64>,
    /// With each result's size and that of its record.
    by_job: HashMap<u64, (T, u64, u64)>,
    bytes: u64,
    record_bytes: u64,
}

impl<T> Default for Retained<T> {
    fn default() -> Self {
        Self { oldest_first: VecDeque::new(), by_job: HashMap::new(), bytes: 0, record_bytes: 0 }
    }
}

impl<T> Retained<T> {
    pub fn add(&mut self, job: u64, result: T, bytes: u64, record_bytes: u64) {
        let record_bytes = record_bytes + RECORD_OVERHEAD;
        self.bytes += bytes;
        self.record_bytes += record_bytes;
        self.oldest_first.push_back(job);
        self.by_job.insert(job, (result, bytes, record_bytes));
    }

    pub fn get(&self, job: u64) -> Option<&T> {
        self.by_job.get(&job).map(|(result, ..)| result)
    }

    pub fn oldest(&self) -> Option<(u64, &T)> {
        let job = *self.oldest_first.front()?;
        Some((job, self.get(job)?))
    }

    /// The newest result is never too much, however large it is.
    pub fn exceeds(&self, count: usize, bytes: u64) -> bool {
        let is_large = self.bytes > bytes || self.record_bytes > RECORD_BYTES;
        self.by_job.len() > count || (self.by_job.len() > 1 && is_large)
    }

    pub fn remove(&mut self, job: u64) {
        let Some((_, bytes, record_bytes)) = self.by_job.remove(&job) else { return };
        self.bytes -= bytes;
        self.record_bytes -= record_bytes;
        if let Some(at) = self.oldest_first.iter().position(|other| *other == job) {
            self.oldest_first.remove(at);
        }
    }
}
