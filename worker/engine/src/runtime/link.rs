//! One task's messages to the other ranks, and the way in which a failure reaches them all.
//!
//! Ranks talk in rounds. In a round a rank sends another any number of messages and then a last one. A rank
//! that fails, wherever it is, sends every other a failure in place of what they expect, and then discards what
//! they send until it has their failures too. So no rank waits for ever, and the transport is left empty.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use super::transport::Transport;
use crate::base::{Stop, StopKind, lock};

const LARGEST_MESSAGE: usize = 4 << 20;
/// An exchange of more bytes goes to one rank at a time, so that it takes few of the transport's buffers. That is the pairwise
/// exchange of Thakur, Rabenseifner and Gropp, "Optimization of Collective Communication Operations in MPICH".
const MOST_BYTES_AT_ONCE: usize = 128 << 10;

// A message's kind is its last byte, so that its payload keeps the allocation's alignment.
const MORE: u8 = 0;
const LAST: u8 = 1;
/// A fragment of a payload that is too large for one message.
const FRAGMENT: u8 = 2;
/// Holds the sender's own `Stop`, or nothing if it only heard of another rank's.
const FAILURE: u8 = 3;

pub(crate) struct Link<'a> {
    transport: &'a Mutex<Box<dyn Transport>>,
    rank: usize,
    workers: usize,
    /// The first failure that came in, and its sender.
    heard: Mutex<Option<(usize, Vec<u8>)>>,
    bytes_sent: AtomicU64,
    waited_nanos: AtomicU64,
}

impl<'a> Link<'a> {
    pub fn new(transport: &'a Mutex<Box<dyn Transport>>) -> Self {
        let guard = lock(transport);
        let (rank, workers) = (guard.rank(), guard.size());
        Self { transport, rank, workers, heard: Mutex::new(None), bytes_sent: 0.into(), waited_nanos: 0.into() }
    }

    /// The other ranks in the order to send to them. In this ring each rank has one sender at a time.
    pub fn ahead(&self) -> impl Iterator<Item = usize> + use<> {
        (self.rank + 1..self.workers).chain(0..self.rank)
    }

    /// The other ranks in the order in which their messages arrive.
    pub fn behind(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.rank).rev().chain((self.rank + 1..self.workers).rev())
    }

    /// Sends a message of the current round. Any thread may call it.
    pub fn post(&self, to: usize, payload: Vec<u8>) {
        self.send(to, payload, MORE);
    }

    /// Sends `to` the last message of the current round.
    pub fn close(&self, to: usize, payload: Vec<u8>) {
        self.send(to, payload, LAST);
    }

    fn send(&self, to: usize, mut payload: Vec<u8>, kind: u8) {
        self.bytes_sent.fetch_add(payload.len() as u64 + 1, Relaxed);
        let mut transport = lock(self.transport);
        if payload.len() > LARGEST_MESSAGE {
            payload.chunks(LARGEST_MESSAGE).for_each(|fragment| transport.send(to, [fragment, &[FRAGMENT]].concat()));
            payload = Vec::new();
        }
        payload.push(kind);
        transport.send(to, payload);
    }

    /// Hands `take` every message that `from` sends in the current round, but for empty ones.
    pub fn drain(&self, from: usize, mut take: impl FnMut(Vec<u8>) -> Result<(), Stop>) -> Result<(), Stop> {
        self.drain_into(from, &mut take)
    }

    fn drain_into(&self, from: usize, take: &mut dyn FnMut(Vec<u8>) -> Result<(), Stop>) -> Result<(), Stop> {
        let mut payload = Vec::new();
        loop {
            let (message, kind) = self.receive(from);
            if kind == FAILURE {
                *lock(&self.heard) = Some((from, message));
                return Err(Stop::internal("another worker failed"));
            }
            match payload.is_empty() {
                true => payload = message,
                false => payload.extend_from_slice(&message),
            }
            if kind != FRAGMENT && !payload.is_empty() {
                take(std::mem::take(&mut payload))?;
            }
            if kind == LAST {
                return Ok(());
            }
        }
    }

    /// The one message that `from` sends in the current round.
    pub fn only(&self, from: usize) -> Result<Vec<u8>, Stop> {
        let mut only = Vec::new();
        self.drain(from, |message| {
            only = message;
            Ok(())
        })?;
        Ok(only)
    }

    fn receive(&self, from: usize) -> (Vec<u8>, u8) {
        let start = Instant::now();
        let message = lock(self.transport).receive(from);
        self.waited_nanos.fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
        match message.and_then(|mut message| Some((message.pop()?, message))) {
            Some((kind, payload)) => (payload, kind),
            None => (Stop::internal(format!("worker {from} is gone")).to_bytes(), FAILURE),
        }
    }

    /// One round in which each rank gets the payload that every rank has for it.
    pub fn exchange(&self, mut payloads: Vec<Vec<u8>>) -> Result<Vec<Vec<u8>>, Stop> {
        payloads.resize(self.workers, Vec::new());
        let is_large = self.ahead().map(|to| payloads[to].len()).sum::<usize>() > MOST_BYTES_AT_ONCE;
        let (mut unsent, mut received) = (self.ahead(), vec![Vec::new(); self.workers]);
        for from in self.behind() {
            for to in unsent.by_ref().take(if is_large { 1 } else { self.workers }) {
                self.close(to, std::mem::take(&mut payloads[to]));
            }
            received[from] = self.only(from)?;
        }
        self.flush();
        received[self.rank] = payloads.swap_remove(self.rank);
        Ok(received)
    }

    pub fn all_gather(&self, payload: Vec<u8>) -> Result<Vec<Vec<u8>>, Stop> {
        self.exchange(vec![payload; self.workers])
    }

    /// [`Self::all_gather`] for payloads of one length, joined in rank order. It takes a message for each doubling of the
    /// ranks, after Bruck, Ho, Kipnis, Upfal and Weathersby, "Efficient Algorithms for All-to-All Communications in Multiport
    /// Message-Passing Systems".
    pub fn all_gather_equal(&self, mut known: Vec<u8>) -> Result<Vec<u8>, Stop> {
        let (size, mut count) = (known.len(), 1);
        while count < self.workers {
            let more = count.min(self.workers - count);
            self.close((self.rank + self.workers - count) % self.workers, known[..more * size].to_vec());
            known.extend(self.only((self.rank + count) % self.workers)?);
            count += more;
        }
        self.flush();
        known.rotate_right(self.rank * size);
        Ok(known)
    }

    pub fn poll(&self) {
        if self.workers > 1
            && let Ok(mut transport) = self.transport.try_lock()
        {
            transport.poll();
        }
    }

    pub fn flush(&self) {
        if self.workers > 1 {
            lock(self.transport).flush();
        }
    }

    /// The seconds waited since the last call of [`Self::take_traffic`].
    pub fn waited_seconds(&self) -> f64 {
        self.waited_nanos.load(Relaxed) as f64 * 1e-9
    }

    /// The bytes sent and the seconds waited since the last call.
    pub fn take_traffic(&self) -> (u64, f64) {
        (self.bytes_sent.swap(0, Relaxed), self.waited_nanos.swap(0, Relaxed) as f64 * 1e-9)
    }

    /// Ends the task with one outcome on all ranks: success, or the failure of the lowest rank that has its own.
    pub fn conclude<T>(&self, outcome: Result<T, Stop>) -> Result<T, Stop> {
        let own = match outcome {
            Ok(value) if lock(&self.heard).is_none() => match self.exchange(Vec::new()) {
                Ok(_) => return Ok(value),
                Err(stop) => stop,
            },
            Ok(_) => Stop::internal("another worker failed"),
            Err(stop) => stop,
        };
        let mut failures = vec![None; self.workers];
        let report = match lock(&self.heard).take() {
            Some((from, failure)) => {
                failures[from] = Some(failure);
                Vec::new()
            }
            None => own.to_bytes(),
        };
        self.ahead().for_each(|to| self.send(to, report.clone(), FAILURE));
        failures[self.rank] = Some(report);
        for (from, failure) in failures.iter_mut().enumerate() {
            while failure.is_none() {
                let (message, kind) = self.receive(from);
                *failure = (kind == FAILURE).then_some(message);
            }
        }
        self.flush();
        let stops = failures.iter().flatten().filter_map(|bytes| Stop::from_bytes(bytes));
        Err(stops.min_by_key(|stop| stop.kind == StopKind::Cancelled).unwrap_or(own))
    }
}
