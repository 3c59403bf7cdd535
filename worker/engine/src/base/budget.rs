//! One worker's memory budget, charged before anything large is allocated.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::stop::{Stop, StopKind};

#[derive(Clone)]
pub(crate) struct Budget {
    limit: u64,
    used: Arc<AtomicU64>,
    peak: Arc<AtomicU64>,
}

impl Budget {
    pub fn new(limit: u64) -> Self {
        Self { limit, used: Arc::default(), peak: Arc::default() }
    }

    /// For buffers that a larger reservation has paid for.
    pub fn unlimited() -> Self {
        Self::new(u64::MAX)
    }

    pub fn free(&self) -> u64 {
        self.limit - self.used()
    }

    pub fn limit(&self) -> u64 {
        self.limit
    }

    pub fn used(&self) -> u64 {
        self.used.load(Relaxed)
    }

    /// The most that was used since the last call.
    pub fn take_peak(&self) -> u64 {
        self.peak.swap(self.used(), Relaxed)
    }

    pub fn reserve(&self, bytes: u64) -> Result<Reservation, Stop> {
        let mut reservation = Reservation { budget: self.clone(), bytes: 0 };
        reservation.resize(bytes)?;
        Ok(reservation)
    }

    fn charge(&self, bytes: u64) -> Result<(), Stop> {
        let fits = |used: u64| used.checked_add(bytes).filter(|&total| total <= self.limit);
        let note_peak = |before: u64| _ = self.peak.fetch_max(before + bytes, Relaxed);
        self.used.fetch_update(Relaxed, Relaxed, fits).map(note_peak).map_err(|used| {
            let (limit, free) = (self.limit, self.limit - used);
            let message = format!(
                "not enough memory: {bytes} more bytes are needed, and {free} of a worker's {limit} are free; \
                 raise --memory, add workers or drop a graph"
            );
            Stop::new(StopKind::OutOfMemory, message)
        })
    }
}

/// Bytes set aside in a worker's memory budget until this is dropped.
pub struct Reservation {
    budget: Budget,
    bytes: u64,
}

impl Reservation {
    /// Changes the size of the reservation. Only growing can fail, and then nothing changes.
    pub fn resize(&mut self, bytes: u64) -> Result<(), Stop> {
        match bytes.checked_sub(self.bytes) {
            Some(more) => self.budget.charge(more)?,
            None => drop(self.budget.used.fetch_sub(self.bytes - bytes, Relaxed)),
        }
        self.bytes = bytes;
        Ok(())
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.bytes
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.budget.used.fetch_sub(self.bytes, Relaxed);
    }
}
