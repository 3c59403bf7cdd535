//! Where a graph's files go, and how its share of the memory budget is divided.
//!
//! Of the bytes that were free when it was loaded, a quarter holds a partition and an eighth the edges and updates
//! that are under way. Whatever else a job writes stays in memory for as long as that leaves those free.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::memory::{Budget, Reservation};
use crate::{Stop, StopKind};

const LARGEST_BATCH: u64 = 4 << 20;

pub(crate) struct Vault {
    pub directory: PathBuf,
    budget: Budget,
    /// The bytes of the budget that the layout was made for.
    pub room: u64,
    working: AtomicU64,
    pub bytes_read: AtomicU64,
    pub bytes_written: AtomicU64,
}

/// The memory of one step. Its buffers are not charged one by one.
pub(crate) struct Working<'a> {
    vault: &'a Vault,
    reservation: Reservation,
    /// What the step may take beyond what it asked for.
    pub spare: Budget,
}

impl Vault {
    pub fn new(directory: &Path, budget: &Budget, room: u64) -> Self {
        let [working, bytes_read, bytes_written] = Default::default();
        Self { directory: directory.into(), budget: budget.clone(), room, working, bytes_read, bytes_written }
    }

    /// The bytes of edges that a step reads at once.
    pub fn batch_bytes(&self) -> usize {
        (self.room / 64).min(LARGEST_BATCH) as usize
    }

    /// The least that a step on a partition of this many bytes needs.
    pub fn step_bytes(&self, partition_bytes: usize) -> u64 {
        (partition_bytes + 8 * self.batch_bytes()) as u64
    }

    /// Sets aside the memory for a step on a partition of this many bytes.
    pub fn work(&self, partition_bytes: usize) -> Result<Working<'_>, Stop> {
        let needed = self.step_bytes(partition_bytes);
        let reservation = self.budget.reserve((self.room / 8 * 3).min(self.budget.free()).max(needed))?;
        self.working.fetch_add(reservation.bytes(), Relaxed);
        Ok(Working { vault: self, spare: Budget::new(reservation.bytes() - partition_bytes as u64), reservation })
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

impl Drop for Working<'_> {
    fn drop(&mut self) {
        self.vault.working.fetch_sub(self.reservation.bytes(), Relaxed);
    }
}
