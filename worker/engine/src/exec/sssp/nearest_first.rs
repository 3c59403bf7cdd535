//! A queue that hands out vertices in the exact order of their distance, for Dijkstra's search on one thread.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::queue::{NO_KEY, Queued, RadixHeap, distance_of, key_of};
use crate::partition::Local;

/// The binary heap stays about this small, so that it has few levels.
const NEAR_ENTRIES: usize = 8;

pub(crate) struct NearestFirst {
    /// All entries with keys up to `reach`. Each is its key and then its vertex.
    near: BinaryHeap<Reverse<u128>>,
    reach: u64,
    far: RadixHeap,
    /// On their way into `far`, or out of it.
    passing: Vec<Queued>,
}

impl NearestFirst {
    pub fn new() -> Self {
        Self { near: BinaryHeap::new(), reach: 0, far: RadixHeap::new(), passing: Vec::new() }
    }

    /// The distance must not be below the last one taken.
    #[inline(always)]
    pub fn push(&mut self, local: Local, distance: f64) {
        match key_of(distance) {
            key if key <= self.reach => self.near.push(Reverse(u128::from(key) << 32 | u128::from(local.0))),
            key => self.passing.push(Queued { local, key }),
        }
    }

    /// `coming` is told of vertices shortly before their turn, so that it can fetch their rows.
    #[inline(always)]
    pub fn peek(&mut self, coming: impl Fn(Local)) -> Option<(Local, f64)> {
        if self.near.is_empty() {
            self.far.extend(&self.passing);
            self.far.take(NEAR_ENTRIES, NO_KEY, &mut self.passing);
            self.reach = self.passing.iter().map(|entry| entry.key).max().unwrap_or(self.reach);
            self.passing.iter().for_each(|entry| coming(entry.local));
            let entries = self.passing.drain(..);
            self.near.extend(entries.map(|entry| Reverse(u128::from(entry.key) << 32 | u128::from(entry.local.0))));
        }
        self.near.peek().map(|&Reverse(entry)| (Local(entry as u32), distance_of((entry >> 32) as u64)))
    }

    #[inline(always)]
    pub fn pop(&mut self, coming: impl Fn(Local)) -> Option<(Local, f64)> {
        self.peek(coming).inspect(|_| _ = self.near.pop())
    }

    pub fn clear(&mut self) {
        self.far.drain_into(&mut self.passing);
        self.passing.clear();
        self.near.clear();
        self.reach = 0;
    }

    pub fn bytes(&self) -> u64 {
        self.far.bytes() + 16 * self.near.len() as u64
    }
}
