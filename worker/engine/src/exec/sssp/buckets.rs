//! One thread's pending vertices, by bucket of distance.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Buckets this far beyond the lowest have a list each; farther ones share a heap.
pub(crate) const NEAR_BUCKETS: u64 = 1024;
/// The bucket of a queue that is empty.
pub(crate) const NO_BUCKET: u64 = u64::MAX;

/// A vertex, and a digest of the distance with which it was queued. If that has changed, a later entry stands for it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Queued {
    pub local: u32,
    digest: u32,
}

impl Queued {
    #[inline(always)]
    pub fn new(local: u32, distance: f64) -> Self {
        Self { local, digest: (distance.to_bits() ^ distance.to_bits() >> 32) as u32 }
    }
}

pub(crate) struct Buckets {
    /// No entry will ever be below this bucket.
    floor: u64,
    /// No near entry is below this bucket now.
    lowest: u64,
    near: Box<[Vec<Queued>; NEAR_BUCKETS as usize]>,
    near_len: usize,
    far: BinaryHeap<Reverse<(u64, Queued)>>,
}

impl Buckets {
    pub fn new() -> Self {
        Self { floor: 0, lowest: 0, near: Box::new([const { Vec::new() }; _]), near_len: 0, far: BinaryHeap::new() }
    }

    /// The number of entries that are near.
    pub fn len(&self) -> usize {
        self.near_len
    }

    pub fn bytes(&self) -> u64 {
        (2 * (self.near_len + 2 * self.far.len()) * size_of::<Queued>()) as u64
    }

    #[inline(always)]
    pub fn push(&mut self, bucket: u64, entry: Queued) {
        if bucket - self.floor < NEAR_BUCKETS {
            self.near[(bucket % NEAR_BUCKETS) as usize].push(entry);
            self.near_len += 1;
            self.lowest = self.lowest.min(bucket);
        } else {
            self.far.push(Reverse((bucket, entry)));
        }
    }

    /// The lowest bucket with an entry.
    pub fn lowest(&mut self) -> u64 {
        if self.near_len == 0 {
            return self.far.peek().map_or(NO_BUCKET, |far| far.0.0);
        }
        while self.near[(self.lowest % NEAR_BUCKETS) as usize].is_empty() {
            self.lowest += 1;
        }
        self.lowest
    }

    /// Notes that no queue has an entry below `floor` any more.
    pub fn raise_floor(&mut self, floor: u64) {
        (self.floor, self.lowest) = (floor, self.lowest.max(floor));
        while let Some(&Reverse((bucket, entry))) = self.far.peek().filter(|far| far.0.0 - floor < NEAR_BUCKETS) {
            self.far.pop();
            self.push(bucket, entry);
        }
    }

    /// Empties a near bucket into `entries`, whose old storage it keeps.
    pub fn take(&mut self, bucket: u64, entries: &mut Vec<Queued>) {
        entries.clear();
        std::mem::swap(entries, &mut self.near[(bucket % NEAR_BUCKETS) as usize]);
        self.near_len -= entries.len();
    }

    /// Empties all near buckets.
    pub fn take_near(&mut self) -> Vec<(Queued, u64)> {
        let (mut all, mut entries) = (Vec::new(), Vec::new());
        while self.near_len > 0 {
            let bucket = self.lowest();
            self.take(bucket, &mut entries);
            all.extend(entries.iter().map(|&entry| (entry, bucket)));
        }
        all
    }
}
