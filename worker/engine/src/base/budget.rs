//! One worker's memory budget, charged before anything large is allocated.
//!
//! Two things live in the part of it that is free, and give way when that is needed: arrays that jobs have dropped,
//! which the next job takes without a page fault, and layouts that a job has left for later ones.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};

use super::mapping::Mapping;
use super::shared::lock;
use super::stop::{Stop, StopKind};

/// The part of the budget that warm arrays may take.
const WARM_FRACTION: u64 = 8;
const MOST_WARM_ARRAYS: usize = 64;

#[derive(Clone)]
pub(crate) struct Budget(Arc<Account>, Warmth);

/// Whether arrays that are dropped are kept for later.
#[derive(Clone, Copy, PartialEq)]
enum Warmth {
    InJobs,
    Always,
}

#[derive(Default)]
struct Account {
    limit: u64,
    used: AtomicU64,
    /// The part of `used` that evictable memory takes while nobody uses it.
    idle: AtomicU64,
    peak: AtomicU64,
    is_keeping_warm: AtomicBool,
    /// The oldest first.
    warm: Mutex<Vec<Mapping>>,
    warm_bytes: AtomicU64,
    /// The sizes of the arrays that jobs have taken and not dropped, such as their results.
    outstanding: Mutex<Vec<usize>>,
    evictable: Mutex<Vec<Weak<dyn Evictable>>>,
}

/// Memory that can be given up, since what it holds can be built again.
pub(crate) trait Evictable: Send + Sync {
    /// Gives it up, unless it is in use.
    fn evict(&self);
}

impl Budget {
    pub fn new(limit: u64) -> Self {
        Self(Arc::new(Account { limit, ..Account::default() }), Warmth::InJobs)
    }

    /// The same budget, for work that runs beside the task that has the turn, and so must not change its settings.
    pub fn aside(&self) -> Self {
        Self(self.0.clone(), Warmth::Always)
    }

    /// For buffers that a larger reservation has paid for.
    pub fn unlimited() -> Self {
        Self::new(u64::MAX)
    }

    /// What can be had, if all that is evictable goes.
    pub fn free(&self) -> u64 {
        self.limit() - self.used()
    }

    pub fn limit(&self) -> u64 {
        self.0.limit
    }

    /// The bytes that cannot be had.
    pub fn used(&self) -> u64 {
        self.0.used.load(Relaxed).saturating_sub(self.0.idle.load(Relaxed))
    }

    /// The most that was used since the last call.
    pub fn take_peak(&self) -> u64 {
        self.0.peak.swap(self.used(), Relaxed)
    }

    pub fn reserve(&self, bytes: u64) -> Result<Reservation, Stop> {
        let mut reservation = Reservation { budget: self.clone(), bytes: 0 };
        reservation.resize(bytes)?;
        Ok(reservation)
    }

    pub fn add_evictable(&self, memory: Weak<dyn Evictable>) {
        let mut all = lock(&self.0.evictable);
        all.retain(|other| other.strong_count() > 0 && !other.ptr_eq(&memory));
        all.push(memory);
    }

    /// Notes that evictable memory is no longer in use.
    pub fn add_idle(&self, bytes: u64) {
        self.0.idle.fetch_add(bytes, Relaxed);
    }

    /// Notes that idle memory is about to be freed.
    pub fn forget_idle(&self, bytes: u64) {
        self.0.idle.fetch_sub(bytes, Relaxed);
    }

    /// Notes that idle memory is in use again.
    pub fn resume_idle(&self, bytes: u64) {
        self.forget_idle(bytes);
        self.0.peak.fetch_max(self.used(), Relaxed);
    }

    /// Starts or stops keeping the arrays that are dropped.
    pub fn keep_warm(&self, keeps: bool) {
        if self.1 == Warmth::InJobs {
            self.0.is_keeping_warm.store(keeps, Relaxed);
        }
    }

    /// Notes that a job has taken an array.
    pub fn note_taken(&self, bytes: usize) {
        lock(&self.0.outstanding).push(bytes);
    }

    /// Fetches a warm array in place of each that jobs have kept, for as long as no job runs.
    pub fn replenish_warm(&self) {
        for bytes in std::mem::take(&mut *lock(&self.0.outstanding)) {
            let is_wanted =
                !self.is_keeping_warm() && self.0.warm_bytes.load(Relaxed) + bytes as u64 <= self.warm_room();
            if is_wanted && let Ok(mapping) = Mapping::new(bytes) {
                mapping.populate(0, || !self.is_keeping_warm());
                self.add_warm(mapping);
            }
        }
    }

    fn warm_room(&self) -> u64 {
        (self.limit() / WARM_FRACTION).min(self.limit() - self.0.used.load(Relaxed))
    }

    fn add_warm(&self, mapping: Mapping) {
        let mut warm = lock(&self.0.warm);
        self.0.warm_bytes.fetch_add(mapping.bytes as u64, Relaxed);
        warm.push(mapping);
        drop(warm);
        self.trim_warm(self.warm_room());
    }

    /// Gives the warm arrays back to the system.
    pub fn release_warm(&self) {
        lock(&self.0.outstanding).clear();
        self.trim_warm(0);
    }

    pub fn is_keeping_warm(&self) -> bool {
        self.1 == Warmth::Always || self.0.is_keeping_warm.load(Relaxed)
    }

    /// Whether there are warm arrays, or will be.
    pub fn has_warm(&self) -> bool {
        self.0.warm_bytes.load(Relaxed) > 0 || !lock(&self.0.outstanding).is_empty()
    }

    /// The latest of the smallest warm arrays that have this many bytes, and not many more.
    pub fn take_warm(&self, bytes: usize) -> Option<Mapping> {
        let mut warm = (self.0.warm_bytes.load(Relaxed) > 0).then(|| lock(&self.0.warm))?;
        let fits = |&at: &usize| (bytes..=bytes.saturating_add(bytes / 8)).contains(&warm[at].bytes);
        let at = (0..warm.len()).rev().filter(fits).min_by_key(|&at| warm[at].bytes)?;
        self.0.warm_bytes.fetch_sub(warm[at].bytes as u64, Relaxed);
        Some(warm.remove(at))
    }

    fn trim_warm(&self, most_bytes: u64) {
        let mut warm = lock(&self.0.warm);
        while !warm.is_empty() && (self.0.warm_bytes.load(Relaxed) > most_bytes || warm.len() > MOST_WARM_ARRAYS) {
            self.0.warm_bytes.fetch_sub(warm.remove(0).bytes as u64, Relaxed);
        }
    }

    fn charge(&self, bytes: u64) -> Result<(), Stop> {
        let Account { limit, used, peak, warm_bytes, .. } = &*self.0;
        let attempt =
            || used.fetch_update(Relaxed, Relaxed, |used| used.checked_add(bytes).filter(|total| total <= limit));
        let before = attempt().or_else(|_| {
            let evictable: Vec<_> = lock(&self.0.evictable).iter().filter_map(Weak::upgrade).collect();
            evictable.iter().for_each(|memory| memory.evict());
            attempt()
        });
        let now = bytes
            + before.map_err(|used| {
                let free = limit - used;
                let message = format!(
                    "not enough memory: {bytes} more bytes are needed, and {free} of a worker's {limit} are free; \
                 raise --memory, add workers or drop a graph"
                );
                Stop::new(StopKind::OutOfMemory, message)
            })?;
        peak.fetch_max(now.saturating_sub(self.0.idle.load(Relaxed)), Relaxed);
        if warm_bytes.load(Relaxed) > limit - now {
            self.trim_warm(limit - now);
        }
        Ok(())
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
            None => drop(self.budget.0.used.fetch_sub(self.bytes - bytes, Relaxed)),
        }
        self.bytes = bytes;
        Ok(())
    }

    /// Frees the reservation, and keeps the array that it paid for if the budget is keeping such.
    pub(crate) fn exchange_for_warm(&mut self, mapping: Mapping) {
        let bytes = std::mem::take(&mut self.bytes);
        self.budget.0.used.fetch_sub(bytes, Relaxed);
        if self.budget.is_keeping_warm() {
            let mut outstanding = lock(&self.budget.0.outstanding);
            if let Some(at) = outstanding.iter().position(|&other| other as u64 == bytes) {
                outstanding.swap_remove(at);
            }
            drop(outstanding);
            self.budget.add_warm(mapping);
        }
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.bytes
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.budget.0.used.fetch_sub(self.bytes, Relaxed);
    }
}
