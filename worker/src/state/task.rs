//! One job or load on one rank: what the coordinator wants of it, and what it reports back.

use std::{
    sync::{
        Arc, Condvar, Mutex,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use gemel_engine::{
    Stop,
    host::{Control, Engine, Step, Wish},
};
use gemel_proto::{
    fleet::{Activity, Ended, Signal, ended::Outcome, report::Kind},
    v1::{Progress, Work},
};

use super::{steps::StepLog, worker::Worker};
use crate::{base::lock, wire::convert};

/// Steps can take microseconds, so they are reported in batches.
const REPORT_INTERVAL: Duration = Duration::from_millis(50);
/// How many batches of an export may be on their way to the disk.
const BATCHES_UNDER_WAY: usize = 4;

pub(crate) struct Task {
    worker: Arc<Worker>,
    id: u64,
    must_give_way: AtomicBool,
    must_stop: AtomicBool,
    turn: Mutex<Turn>,
    turn_changed: Condvar,
    batches_under_way: Mutex<usize>,
    room_for_batch: Condvar,
    measured: Mutex<Measured>,
}

#[derive(PartialEq)]
enum Turn {
    Held,
    Waiting,
    /// The coordinator is gone, and the fleet with it.
    Lost,
}

struct Measured {
    /// What has not been reported yet.
    activity: Option<Activity>,
    steps: StepLog,
    bytes_read: u64,
    reported: Instant,
    /// The start, moved on by the time that was given to other tasks.
    started: Instant,
    work: Option<Work>,
    memory: Footprint,
}

/// The task's own part of the budget. Only the task that has the turn allocates, so what changes in a turn is its doing.
#[derive(Default)]
struct Footprint {
    /// What everything else held when this turn began.
    others: u64,
    held: u64,
    peak: u64,
}

impl Footprint {
    fn begin_turn(&mut self, engine: &Engine) {
        engine.take_memory_peak();
        self.others = engine.memory_used().saturating_sub(self.held);
    }

    fn end_turn(&mut self, engine: &Engine) {
        self.peak = self.peak.max(engine.take_memory_peak().saturating_sub(self.others));
        self.held = engine.memory_used().saturating_sub(self.others);
    }
}

impl Task {
    pub fn new(worker: Arc<Worker>, id: u64) -> Self {
        let (now, mut memory) = (Instant::now(), Footprint::default());
        memory.begin_turn(&worker.engine);
        Self {
            worker,
            id,
            must_give_way: false.into(),
            must_stop: false.into(),
            turn: Mutex::new(Turn::Held),
            turn_changed: Condvar::new(),
            batches_under_way: Mutex::new(0),
            room_for_batch: Condvar::new(),
            measured: Mutex::new(Measured {
                activity: None,
                steps: StepLog::default(),
                bytes_read: 0,
                reported: now,
                started: now,
                work: None,
                memory,
            }),
        }
    }

    pub fn ask_to_give_way(&self) {
        self.must_give_way.store(true, Relaxed);
    }

    /// A task that has given way stops only once it is resumed, since stopping takes MPI.
    pub fn ask_to_stop(&self) {
        let _so_that_no_sender_misses_it = lock(&self.batches_under_way);
        self.must_stop.store(true, Relaxed);
        self.room_for_batch.notify_one();
    }

    pub fn resume(&self) {
        self.must_give_way.store(false, Relaxed);
        self.set_turn(Turn::Held);
    }

    pub fn abandon(&self) {
        self.ask_to_stop();
        self.set_turn(Turn::Lost);
    }

    fn set_turn(&self, turn: Turn) {
        *lock(&self.turn) = turn;
        self.turn_changed.notify_one();
    }

    /// Waits until the coordinator has room.
    pub fn send_batch(&self, batch: Vec<u8>) -> Result<(), Stop> {
        let is_full = |under_way: &mut usize| *under_way >= BATCHES_UNDER_WAY && self.wish() != Wish::Stop;
        let room = self.room_for_batch.wait_while(lock(&self.batches_under_way), is_full);
        *room.ok().filter(|_| self.wish() != Wish::Stop).ok_or_else(Stop::cancelled)? += 1;
        self.worker.report(self.id, Kind::Batch(batch.into()));
        Ok(())
    }

    pub fn note_batch_taken(&self) {
        *lock(&self.batches_under_way) -= 1;
        self.room_for_batch.notify_one();
    }

    pub fn note_bytes_read(&self, bytes: u64) {
        self.note(|measured| measured.bytes_read = measured.bytes_read.max(bytes));
    }

    /// This rank's work since the last call.
    pub fn take_work(&self) -> Work {
        lock(&self.measured).work.take().unwrap_or_default()
    }

    pub fn end(&self, outcome: Result<Outcome, Stop>) {
        let mut measured = lock(&self.measured);
        let seconds = measured.started.elapsed().as_secs_f64();
        if let Some(last) = measured.steps.unfinished_group() {
            measured.activity.get_or_insert_default().steps.push(last);
        }
        self.send(&mut measured);
        let outcome = outcome.unwrap_or_else(|stop| Outcome::Failure(convert::failure(stop)));
        measured.memory.end_turn(&self.worker.engine);
        let (peak_bytes, methods) = (measured.memory.peak, measured.steps.take_methods());
        self.worker.report(self.id, Kind::Ended(Ended { seconds, peak_bytes, methods, outcome: Some(outcome) }));
    }

    fn note(&self, change: impl FnOnce(&mut Measured)) {
        let mut measured = lock(&self.measured);
        measured.activity.get_or_insert_default();
        change(&mut measured);
        if measured.reported.elapsed() >= REPORT_INTERVAL {
            self.send(&mut measured);
        }
    }

    fn send(&self, measured: &mut Measured) {
        if let Some(activity) = measured.activity.take() {
            self.worker.report(self.id, Kind::Activity(Activity { bytes_read: measured.bytes_read, ..activity }));
            measured.reported = Instant::now();
        }
    }

    fn speaks_for_fleet(&self) -> bool {
        self.worker.engine.rank() == 0
    }
}

impl Control for Task {
    fn wish(&self) -> Wish {
        match (self.must_stop.load(Relaxed), self.must_give_way.load(Relaxed)) {
            (true, _) => Wish::Stop,
            (_, true) => Wish::GiveWay,
            _ => Wish::GoOn,
        }
    }

    fn give_way(&self) {
        let paused = Instant::now();
        self.send(&mut lock(&self.measured));
        lock(&self.measured).memory.end_turn(&self.worker.engine);
        let mut turn = lock(&self.turn);
        if *turn == Turn::Held {
            *turn = Turn::Waiting;
        }
        self.worker.report(self.id, Kind::GaveWay(Signal {}));
        drop(self.turn_changed.wait_while(turn, |turn| *turn == Turn::Waiting));
        let mut measured = lock(&self.measured);
        measured.started += paused.elapsed();
        measured.memory.begin_turn(&self.worker.engine);
    }

    fn step(&self, step: &Step) {
        self.note(|measured| {
            let activity = measured.activity.get_or_insert_default();
            activity.bytes_sent += step.bytes_sent;
            activity.wait_seconds += step.wait_seconds;
            let step = convert::step(step);
            Work::add(&mut activity.work, step.work);
            Work::add(&mut measured.work, step.work);
            measured.steps.add(step, activity);
        });
    }

    fn progress(&self, done: f64, note: &str) {
        if self.speaks_for_fleet() {
            let progress = Progress { done, note: note.to_owned() };
            self.note(|measured| measured.activity.get_or_insert_default().progress = Some(progress));
        }
    }
}
