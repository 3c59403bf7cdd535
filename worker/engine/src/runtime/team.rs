//! Threads that join the caller in a loop, and wait for the next one without sleeping at once.
//!
//! A job on a small graph is hundreds of loops of some microseconds each, and waking a thread takes longer than that.
#![allow(unsafe_code)]

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize, Ordering::*};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::processor;
use crate::base::lock;

/// How long a helper waits for another loop before it sleeps.
const PATIENCE: Duration = Duration::from_micros(400);
/// After this many checks a waiting thread offers its processor to others between checks.
const EAGER_CHECKS: u32 = 200;

// The state holds the number of the loop, whether helpers may still join it, and how many are in it.
const OPEN: u64 = 1 << 31;
const NEXT_LOOP: u64 = 1 << 32;

type Work<'w> = &'w (dyn Fn(usize) + Sync);

#[derive(Default)]
struct Shared {
    state: AtomicU64,
    /// Points to a [`Work`] on the caller's stack, for as long as the loop is open or has a helper in it.
    work: AtomicPtr<()>,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
    is_ending: AtomicBool,
    has_processors_enough: bool,
    /// One above the processor that the caller was last seen on.
    callers_processor: AtomicUsize,
}

pub(crate) struct Team {
    shared: Arc<Shared>,
    helpers: Vec<JoinHandle<()>>,
    in_use: AtomicBool,
}

impl Team {
    /// Starts the helpers, numbered from 1, each of which first calls `set_up` with its number.
    pub fn new(
        threads: usize,
        has_processors_enough: bool,
        set_up: impl Fn(usize) + Clone + Send + 'static,
    ) -> std::io::Result<Self> {
        let mut team = Self {
            shared: Arc::new(Shared { has_processors_enough, ..Shared::default() }),
            helpers: Vec::new(),
            in_use: false.into(),
        };
        for number in 1..threads {
            let (shared, set_up) = (team.shared.clone(), set_up.clone());
            team.helpers.push(std::thread::Builder::new().name(format!("gemel-loop-{number}")).spawn(move || {
                set_up(number);
                shared.serve(number);
            })?);
        }
        Ok(team)
    }

    pub fn has_processors_enough(&self) -> bool {
        self.shared.has_processors_enough
    }

    /// Wakes the first helpers, so that they are ready for a loop.
    pub fn wake(&self, helpers: usize) {
        self.shared.callers_processor.store(processor::current().map_or(0, |processor| processor + 1), Relaxed);
        self.helpers.iter().take(helpers).for_each(|helper| helper.thread().unpark());
    }

    /// Runs `own` here, and `work` on each helper that comes before `own` has ended, so `own` must leave nothing undone.
    /// Calls `meanwhile` until the helpers have finished too.
    pub fn run(&self, helpers: usize, work: Work, own: &dyn Fn(), meanwhile: &dyn Fn()) {
        if self.in_use.swap(true, Acquire) {
            return own();
        }
        let shared = &*self.shared;
        shared.work.store(std::ptr::from_ref(&work).cast_mut().cast(), Relaxed);
        shared.state.fetch_add(NEXT_LOOP + OPEN, Release);
        self.wake(helpers);
        let mut outcome = catch_unwind(AssertUnwindSafe(own));
        shared.state.fetch_sub(OPEN, Relaxed);
        let mut checks = 0;
        while !shared.state.load(Acquire).is_multiple_of(NEXT_LOOP) {
            if pause(&mut checks) {
                outcome = outcome.and_then(|()| catch_unwind(AssertUnwindSafe(meanwhile)));
            }
        }
        let panic = outcome.err().or(lock(&shared.panic).take());
        self.in_use.store(false, Release);
        if let Some(panic) = panic {
            resume_unwind(panic)
        }
    }
}

impl Shared {
    /// Linux often wakes a thread beside the one that wakes it, and takes milliseconds to find it a free processor.
    fn leave_callers_processor(&self) {
        if let Some(own) = processor::current()
            .filter(|own| self.has_processors_enough && own + 1 == self.callers_processor.load(Relaxed))
        {
            processor::leave(own);
        }
    }

    fn serve(&self, number: usize) {
        let (mut last_loop, mut checks, mut idle_since) = (0, 0, None);
        while !self.is_ending.load(Acquire) {
            let state = self.state.load(Relaxed);
            if state & OPEN == 0 || state / NEXT_LOOP == last_loop {
                if checks == EAGER_CHECKS - 1 {
                    self.leave_callers_processor();
                }
                if pause(&mut checks) && idle_since.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
                    std::thread::park();
                    self.leave_callers_processor();
                    (checks, idle_since) = (0, None);
                }
            } else if self.state.compare_exchange(state, state + 1, Acquire, Relaxed).is_ok() {
                // SAFETY: the loop was open when this thread counted itself in, and `run` does not return, nor let
                // another loop begin, until it has counted itself out.
                let work = unsafe { *self.work.load(Relaxed).cast::<Work>() };
                if let Err(panic) = catch_unwind(AssertUnwindSafe(|| work(number))) {
                    *lock(&self.panic) = Some(panic);
                }
                self.state.fetch_sub(1, Release);
                (last_loop, checks, idle_since) = (state / NEXT_LOOP, 0, None);
            }
        }
    }
}

/// Waits a moment, and tells whether the wait is a long one by now.
fn pause(checks: &mut u32) -> bool {
    *checks = checks.saturating_add(1);
    if *checks < EAGER_CHECKS {
        std::hint::spin_loop()
    } else {
        std::thread::yield_now()
    }
    *checks >= EAGER_CHECKS
}

impl Drop for Team {
    fn drop(&mut self) {
        self.shared.is_ending.store(true, Release);
        self.wake(usize::MAX);
        self.helpers.drain(..).for_each(|helper| _ = helper.join());
    }
}
