//! How a rank spends a wait: it spins, then offers its processor to others between looks, and at last naps.

use std::thread;
use std::time::{Duration, Instant};

/// Most waits end sooner, and a thread that gives its processor away may not get it back for a millisecond.
const SPIN: Duration = Duration::from_micros(50);
/// After waiting this long a rank naps between looks.
const AWAKE: Duration = Duration::from_millis(5);
const NAP: Duration = Duration::from_micros(100);
/// An offer that takes this long was taken up. The rank that is waited for may then need this very processor, so the next
/// waits do not spin.
const TAKEN_UP: Duration = Duration::from_micros(20);
const WAITS_WITHOUT_SPIN: u32 = 32;

#[derive(Default)]
pub(super) struct Patience {
    waits_without_spin: u32,
}

impl Patience {
    /// Starts a wait, and returns the time.
    pub fn begin(&mut self) -> Instant {
        self.waits_without_spin = self.waits_without_spin.saturating_sub(1);
        Instant::now()
    }

    /// Passes the time between two looks of the wait that began at `start`. Tells whether that is a long one by now.
    pub fn pause(&mut self, start: Instant) -> bool {
        let waited = start.elapsed();
        if waited > AWAKE {
            thread::sleep(NAP);
        } else if waited > SPIN || self.waits_without_spin > 0 {
            thread::yield_now();
            if start.elapsed() > waited + TAKEN_UP {
                self.waits_without_spin = WAITS_WITHOUT_SPIN;
            }
        }
        waited > AWAKE
    }
}
