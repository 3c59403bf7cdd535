//! How other threads watch a reader, and stop it.

use std::io;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// Shared between a [`Reader`](crate::Reader) and whoever waits for it.
#[derive(Debug, Default)]
pub struct Progress {
    pub(crate) bytes: AtomicU64,
    stopped: AtomicBool,
}

impl Progress {
    /// The bytes read so far, before decompression.
    pub fn bytes(&self) -> u64 {
        self.bytes.load(Relaxed)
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
