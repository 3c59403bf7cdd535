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
    host::{Control, Step, Wish},
};
use gemel_proto::{
    fleet::{Activity, Ended, Signal, ended::Outcome, report::Kind},
    v1::Progress,
};

use crate::{convert, lock, steps::StepLog, worker::Worker};

/// Steps can take microseconds, so they are reported in batches.
const REPORT_INTERVAL: Duration = Duration::from_millis(50);
/// How many batches of an export may be on their way to the disk.
const BATCHES_UNDER_WAY: usize = 4;

pub(crate) struct Task {
    worker: Arc<Worker>,
    id: u64,
    must_give_way: AtomicBool,
    must_stop: AtomicBool,
    baton: Mutex<Baton>,
    baton_passed: Condvar,
    batches_under_way: Mutex<usize>,
    room_for_batch: Condvar,
    news: Mutex<News>,
}

#[derive(PartialEq)]
enum Baton {
    Held,
    Away,
    /// The coordinator is gone, and the fleet with it.
    Lost,
}

struct News {
    /// What has not been reported yet.
    activity: Option<Activity>,
    steps: StepLog,
    bytes_read: u64,
    reported: Instant,
    /// The start, moved on by the time that was given to other tasks.
    started: Instant,
}

impl Task {
    pub fn new(worker: Arc<Worker>, id: u64) -> Self {
        let now = Instant::now();
        Self {
            worker,
            id,
            must_give_way: false.into(),
            must_stop: false.into(),
            baton: Mutex::new(Baton::Held),
            baton_passed: Condvar::new(),
            batches_under_way: Mutex::new(0),
            room_for_batch: Condvar::new(),
            news: Mutex::new(News {
                activity: None,
                steps: StepLog::default(),
                bytes_read: 0,
                reported: now,
                started: now,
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
        self.pass_baton(Baton::Held);
    }

    pub fn abandon(&self) {
        self.ask_to_stop();
        self.pass_baton(Baton::Lost);
    }

    fn pass_baton(&self, baton: Baton) {
        *lock(&self.baton) = baton;
        self.baton_passed.notify_one();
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
        self.note(|news| news.bytes_read = news.bytes_read.max(bytes));
    }

    pub fn end(&self, outcome: Result<Outcome, Stop>) {
        let mut news = lock(&self.news);
        let seconds = news.started.elapsed().as_secs_f64();
        if let Some(last) = news.steps.unfinished_group() {
            news.activity.get_or_insert_default().steps.push(last);
        }
        self.send(&mut news);
        let outcome = outcome.unwrap_or_else(|stop| Outcome::Failure(convert::failure(stop)));
        self.worker.report(self.id, Kind::Ended(Ended { seconds, outcome: Some(outcome) }));
    }

    fn note(&self, change: impl FnOnce(&mut News)) {
        let mut news = lock(&self.news);
        news.activity.get_or_insert_default();
        change(&mut news);
        if news.reported.elapsed() >= REPORT_INTERVAL {
            self.send(&mut news);
        }
    }

    fn send(&self, news: &mut News) {
        if let Some(activity) = news.activity.take() {
            self.worker.report(self.id, Kind::Activity(Activity { bytes_read: news.bytes_read, ..activity }));
            news.reported = Instant::now();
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
        self.send(&mut lock(&self.news));
        let mut baton = lock(&self.baton);
        if *baton == Baton::Held {
            *baton = Baton::Away;
        }
        self.worker.report(self.id, Kind::GaveWay(Signal {}));
        drop(self.baton_passed.wait_while(baton, |baton| *baton == Baton::Away));
        lock(&self.news).started += paused.elapsed();
    }

    fn step(&self, step: &Step) {
        self.note(|news| {
            let activity = news.activity.get_or_insert_default();
            activity.bytes_sent += step.bytes_sent;
            activity.wait_seconds += step.wait_seconds;
            if self.speaks_for_fleet() {
                news.steps.add(convert::step(step), activity);
            }
        });
    }

    fn progress(&self, done: f64, note: &str) {
        if self.speaks_for_fleet() {
            let progress = Progress { done, note: note.to_owned() };
            self.note(|news| news.activity.get_or_insert_default().progress = Some(progress));
        }
    }
}
