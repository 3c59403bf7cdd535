//! Tells when another rank can no longer be reached. The coordinator cannot: it may still reach both.

use std::time::{Duration, Instant};

/// Silence is counted in a rank's own beats, so that one which was paused does not blame the others.
const BEATS_TO_MISS: u32 = 16;

pub(crate) struct Heartbeat {
    rank: usize,
    interval: Duration,
    last_beat: Instant,
    /// By rank.
    missed: Vec<u32>,
}

impl Heartbeat {
    pub fn new(rank: usize, workers: usize, silence: Duration) -> Self {
        Self { rank, interval: silence / BEATS_TO_MISS, last_beat: Instant::now(), missed: vec![0; workers] }
    }

    pub fn interval(&self) -> Duration {
        self.interval
    }

    pub fn note_heard(&mut self, from: usize) {
        self.missed[from] = 0;
    }

    /// Whether it is time to send the others a beat. Fails with a rank that has been silent for too long.
    pub fn is_due(&mut self) -> Result<bool, usize> {
        if self.last_beat.elapsed() < self.interval {
            return Ok(false);
        }
        self.last_beat = Instant::now();
        self.missed.iter_mut().for_each(|missed| *missed += 1);
        self.note_heard(self.rank);
        self.missed.iter().position(|&missed| missed > BEATS_TO_MISS).map_or(Ok(true), Err)
    }
}
