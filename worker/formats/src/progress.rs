//! How other threads watch a reader, and stop it.

use std::io;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::limits;

/// Shared between a reader and whoever waits for it.
#[derive(Debug, Default)]
pub struct Progress {
    pub(crate) bytes: AtomicU64,
    /// The bytes that have come out of compressed data.
    unpacked: AtomicU64,
    stopped: AtomicBool,
}

impl Progress {
    /// The bytes read so far, before decompression.
    pub fn bytes(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    /// The bytes of input that there are to show for whatever a header claims.
    pub(crate) fn content_bytes(&self) -> u64 {
        self.bytes() + self.unpacked.load(Relaxed)
    }

    /// Counts unpacked bytes, and fails once they are out of all proportion to the input.
    pub(crate) fn count_unpacked(&self, bytes: u64) -> io::Result<()> {
        self.unpacked.fetch_add(bytes, Relaxed);
        self.check_room_to_unpack(0)
    }

    pub(crate) fn check_room_to_unpack(&self, bytes: u64) -> io::Result<()> {
        let most = limits::INFLATION;
        if self.unpacked.load(Relaxed).saturating_add(bytes) > limits::UNPACKED_BYTES + most * self.bytes() {
            let problem = format!("it unpacks to over {most} times its size; if that is meant, unpack it first");
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, problem));
        }
        Ok(())
    }

    /// Makes the reader fail soon, even within a long stretch of input that yields no block.
    pub fn stop(&self) {
        self.stopped.store(true, Relaxed);
    }

    /// Fails once the reader is to stop.
    pub fn check(&self) -> io::Result<()> {
        match self.stopped.load(Relaxed) {
            true => Err(io::Error::new(io::ErrorKind::ConnectionAborted, "the load was stopped")),
            false => Ok(()),
        }
    }
}
