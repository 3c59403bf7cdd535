//! Runs an algorithm on one thread beside the task that has the turn, for as long as it stays small.

use std::{
    sync::{Arc, Mutex, mpsc},
    thread,
    time::{Duration, Instant},
};

use gemel_engine::{
    Stop,
    host::{Control, Engine, Mode, Wish},
};
use gemel_proto::fleet::{Reply, SmallQuestion, report};

use crate::{
    base::lock,
    state::Worker,
    wire::{columns, convert},
};

/// With more threads than processors, a quick question need not wait behind a few slow ones.
const THREADS_PER_PROCESSOR: usize = 4;

struct Asked {
    id: u64,
    graph: u64,
    question: SmallQuestion,
}

/// Threads that start when they are first needed, and end when this is dropped.
#[derive(Default)]
pub(crate) struct SmallQuestions(Arc<Mutex<Threads>>);

#[derive(Default)]
struct Threads {
    started: usize,
    /// The one that worked last comes last, since its caches are warm.
    idle: Vec<mpsc::Sender<Asked>>,
    waiting: std::collections::VecDeque<Asked>,
    is_ending: bool,
}

impl SmallQuestions {
    pub fn ask(&self, worker: &Arc<Worker>, id: u64, graph: u64, question: SmallQuestion) {
        let (asked, mut threads) = (Asked { id, graph, question }, lock(&self.0));
        if let Some(thread) = threads.idle.pop() {
            drop(threads);
            let _it_waits_for_this = thread.send(asked);
        } else if threads.started == THREADS_PER_PROCESSOR * worker.engine.threads() {
            threads.waiting.push_back(asked);
        } else {
            let (shared, own) = (self.0.clone(), worker.clone());
            let serve = |engine: Engine| move || serve(&own, &engine, &shared, asked);
            let start = |engine| thread::Builder::new().name("gemel-question".into()).spawn(serve(engine)).ok();
            match worker.engine.aside().ok().and_then(start) {
                Some(_) => threads.started += 1,
                None => worker.report(id, report::Kind::Reply(Reply::default())),
            }
        }
    }
}

impl Drop for SmallQuestions {
    fn drop(&mut self) {
        *lock(&self.0) = Threads { is_ending: true, ..Threads::default() };
    }
}

fn serve(worker: &Worker, engine: &Engine, threads: &Mutex<Threads>, mut asked: Asked) {
    loop {
        // Whatever goes wrong here, the question goes on as a job, which says why.
        let reply = answer(worker, engine, &asked).unwrap_or_default();
        let (sender, next) = mpsc::channel();
        match &mut *lock(threads) {
            Threads { is_ending: true, .. } => return,
            Threads { waiting, idle, .. } => match waiting.pop_front() {
                Some(waiting) => _ = { sender }.send(waiting),
                None => idle.push(sender),
            },
        }
        worker.report(asked.id, report::Kind::Reply(reply));
        let Ok(next) = next.recv() else { return };
        asked = next;
    }
}

struct Deadline(Instant);

impl Control for Deadline {
    fn is_attempt(&self) -> bool {
        true
    }

    fn wish(&self) -> Wish {
        if Instant::now() < self.0 { Wish::GoOn } else { Wish::Stop }
    }
}

/// An empty reply if the question is not small.
fn answer(worker: &Worker, engine: &Engine, Asked { graph, question, .. }: &Asked) -> Result<Reply, Stop> {
    let (start, graph) = (Instant::now(), worker.graph(*graph)?);
    let Some(named) = question.algorithm.as_ref().filter(|_| graph.is_whole()) else { return Ok(Reply::default()) };
    let (algorithm, arguments) = convert::call(&worker.registry, named.clone())?;
    engine.session(&Deadline(start + Duration::from_secs_f64(question.most_seconds)), |session| {
        let answer = algorithm.run(session, &graph, &arguments, Mode::Auto)?;
        let rows = (answer.row_count() as u64 <= question.most_rows).then(|| answer.rows(0..usize::MAX)).transpose()?;
        Ok(Reply {
            answer: rows.is_some().then(|| convert::answer(&answer, &[])),
            batch: rows.map(columns::batch),
            seconds: start.elapsed().as_secs_f64(),
            ..Reply::default()
        })
    })
}
