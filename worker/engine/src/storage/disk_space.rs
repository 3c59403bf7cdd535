//! Where a graph's files go, and how its share of the memory budget is divided.
//!
//! Of the bytes that were free when it was loaded, a quarter holds a partition and an eighth the mirrors and edges
//! that are under way. Whatever else a job writes stays in memory for as long as that leaves those free.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::base::{Budget, Reservation, Stop, StopKind};

const LARGEST_BATCH: u64 = 1 << 20;

pub(crate) struct DiskSpace {
    pub directory: PathBuf,
    budget: Budget,
    /// The bytes of the budget that the layout was made for.
    pub room: u64,
    working: AtomicU64,
    pub bytes_read: AtomicU64,
    pub bytes_written: AtomicU64,
}

/// The memory of one step. Its buffers are not charged one by one.
pub(crate) struct StepMemory<'a> {
    space: &'a DiskSpace,
    reservation: Reservation,
    /// What the step may take beyond what it asked for.
    pub spare: Budget,
}

impl DiskSpace {
    pub fn new(directory: &Path, budget: &Budget, room: u64) -> Self {
        let [working, bytes_read, bytes_written] = Default::default();
        Self { directory: directory.into(), budget: budget.clone(), room, working, bytes_read, bytes_written }
    }

    /// The bytes of edges that each of a step's threads reads at once. It has three such batches under way.
    pub fn batch_bytes(&self, threads: usize) -> usize {
        (self.room / 16).min(3 * LARGEST_BATCH * threads as u64) as usize / (3 * threads)
    }

    /// The least that a step needs to hold this many bytes of values.
    pub fn step_bytes(&self, value_bytes: usize, threads: usize) -> u64 {
        (value_bytes + 3 * threads * self.batch_bytes(threads)) as u64
    }

    /// Whether this many bytes of values fit in what is set aside for any step.
    pub fn has_room_for(&self, value_bytes: usize, threads: usize) -> bool {
        self.step_bytes(value_bytes, threads) <= self.usual_step_bytes()
    }

    fn usual_step_bytes(&self) -> u64 {
        (self.room / 8 * 3).min(self.budget.free())
    }

    /// Sets aside the memory for a step that holds this many bytes of values.
    pub fn work(&self, value_bytes: usize, threads: usize) -> Result<StepMemory<'_>, Stop> {
        let needed = self.step_bytes(value_bytes, threads);
        let reservation = self.budget.reserve(self.usual_step_bytes().max(needed))?;
        self.working.fetch_add(reservation.bytes(), Relaxed);
        Ok(StepMemory { space: self, spare: Budget::new(reservation.bytes() - value_bytes as u64), reservation })
    }

    /// Room to keep `bytes` in memory, if that leaves enough for a step and `spare` bytes more.
    pub fn keep(&self, bytes: usize, spare: u64) -> Option<Reservation> {
        let free = self.budget.free() + self.working.load(Relaxed);
        (free >= bytes as u64 + spare + self.room / 2).then(|| self.budget.reserve(bytes as u64).ok())?
    }

    /// The bytes read and written since the last call.
    pub fn take_traffic(&self) -> [u64; 2] {
        [&self.bytes_read, &self.bytes_written].map(|counter| counter.swap(0, Relaxed))
    }

    pub fn failure(&self, action: &str, error: std::io::Error) -> Stop {
        use std::io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        let is_full = matches!(error.kind(), StorageFull | QuotaExceeded | FileTooLarge);
        let message = format!("cannot {action} the graph's files in {}: {error}", self.directory.display());
        Stop::new(if is_full { StopKind::OutOfMemory } else { StopKind::Internal }, message)
    }
}

impl Drop for StepMemory<'_> {
    fn drop(&mut self) {
        self.space.working.fetch_sub(self.reservation.bytes(), Relaxed);
    }
}
