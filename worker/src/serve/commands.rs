//! The loop that obeys the coordinator. It never waits for a task, so a command is always heard.

use std::{
    collections::HashMap,
    sync::{Arc, mpsc},
};

use gemel_engine::{
    Registry, Stop,
    host::{Config, Engine, Session, Transport},
};
use gemel_proto::{
    Link,
    fleet::{
        Command, Ended, Question, Report, Signal, StartLoad, command::Kind, ended::Outcome, question, report,
        start_change::Source,
    },
    v1,
};

use super::task_threads::TaskThreads;
use crate::{
    base::no_thread,
    load, questions,
    state::{Task, Worker},
    tasks::{build, change, inbox, job, listing, profile, snapshot},
    wire::convert,
};

/// Returns when the link closes, with the engine, which tasks that are winding down may still share.
pub(super) fn serve(
    mut link: Link,
    transport: Result<Box<dyn Transport>, String>,
    config: Config,
    registry: Arc<Registry>,
) -> Option<Arc<Engine>> {
    let engine = match transport.map_err(Stop::internal).and_then(|transport| Engine::new(transport, config)) {
        Ok(engine) => engine,
        Err(stop) => {
            let ended = Ended { outcome: Some(Outcome::Failure(convert::failure(stop))), ..Ended::default() };
            let _ = link.reports.send(Report { kind: Some(report::Kind::Ended(ended)), ..Report::default() });
            // Leaving at once could lose the report.
            link.commands.blocking_recv();
            return None;
        }
    };
    let worker = Arc::new(Worker::new(engine, registry, link.reports));
    worker.report(0, report::Kind::Hello(worker.hello()));

    let mut tasks = Tasks::default();
    while let Some(command) = link.commands.blocking_recv() {
        tasks.obey(&worker, command);
    }
    tasks.running.values().for_each(|task| task.abandon());
    Some(worker.engine.clone())
}

#[derive(Default)]
struct Tasks {
    /// A task stays here until it is released, which also follows a failure.
    running: HashMap<u64, Arc<Task>>,
    inboxes: HashMap<u64, mpsc::Sender<v1::LoadGraphRequest>>,
    threads: TaskThreads,
    small_questions: questions::SmallQuestions,
}

impl Tasks {
    fn obey(&mut self, worker: &Arc<Worker>, Command { id, kind }: Command) {
        let task = self.running.get(&id);
        match kind {
            Some(Kind::StartJob(start)) => {
                self.start(worker, id, move |worker, session, _| job::run(worker, id, session, start));
            }
            Some(Kind::StartLoad(start)) => {
                let input = self.input(worker, id, &start);
                self.start(worker, id, move |worker, session, task| {
                    build::load(worker, id, session, task, start, input)
                });
            }
            Some(Kind::StartExport(export)) => self.start(worker, id, move |worker, session, task| {
                snapshot::export(session, worker.version(export.graph)?.built()?, |batch| task.send_batch(batch))?;
                Ok(Outcome::Exported(Signal {}))
            }),
            Some(Kind::StartRestore(start)) => {
                let batches = self.inbox(worker, id);
                self.start(worker, id, move |worker, session, _| build::restore(worker, id, session, start, &batches));
            }
            Some(Kind::StartChange(start)) => {
                let takes_pieces = match start.source {
                    Some(Source::Update(_)) => worker.engine.rank() == 0,
                    Some(Source::Replay(_)) => true,
                    _ => false,
                };
                let pieces = takes_pieces.then(|| self.inbox(worker, id));
                self.start(worker, id, move |worker, session, task| {
                    change::run(worker, id, session, task, start, pieces)
                });
            }
            Some(Kind::StartRebuild(start)) => {
                self.start(worker, id, move |worker, session, _| build::rebuild(worker, id, session, start));
            }
            Some(Kind::StartListing(start)) => {
                self.start(worker, id, move |worker, session, _| listing::run(worker, id, session, start));
            }
            Some(Kind::StartProfile(request)) => self.start(worker, id, move |worker, session, task| {
                profile::measure(worker, session, task, request).map(Outcome::Profile)
            }),
            Some(Kind::BatchTaken(_)) => task.into_iter().for_each(|task| task.note_batch_taken()),
            Some(Kind::Piece(piece)) => _ = self.inboxes.get(&id).is_some_and(|upload| upload.send(piece).is_ok()),
            Some(Kind::GiveWay(_)) => task.into_iter().for_each(|task| task.ask_to_give_way()),
            Some(Kind::Resume(_)) => task.into_iter().for_each(|task| task.resume()),
            Some(Kind::Stop(_)) => {
                task.into_iter().for_each(|task| task.ask_to_stop());
                self.inboxes.remove(&id);
            }
            Some(Kind::Release(_)) => {
                self.running.remove(&id);
                self.inboxes.remove(&id);
                worker.release(id);
            }
            Some(Kind::Question(Question { subject, kind: Some(question::Kind::Small(question)) })) => {
                self.small_questions.ask(worker, id, subject, question)
            }
            Some(Kind::Question(question)) => questions::answer(worker, id, question),
            None => {}
        }
    }

    fn input(&mut self, worker: &Arc<Worker>, id: u64, start: &StartLoad) -> load::Input {
        match &start.paths {
            Some(given) => {
                let root = start.import_root.clone().into();
                load::Input::Paths { edges: given.edges.clone(), vertices: given.vertices.clone(), root }
            }
            None => load::Input::Upload((worker.engine.rank() == 0).then(|| self.inbox(worker, id))),
        }
    }

    fn inbox(&mut self, worker: &Arc<Worker>, id: u64) -> mpsc::Receiver<load::Piece> {
        let (sender, pieces) = inbox::open(worker.clone(), id);
        self.inboxes.insert(id, sender);
        pieces
    }

    fn start(
        &mut self,
        worker: &Arc<Worker>,
        id: u64,
        work: impl FnOnce(&Worker, &mut Session, &Task) -> Result<Outcome, Stop> + Send + 'static,
    ) {
        let task = Arc::new(Task::new(worker.clone(), id));
        self.running.insert(id, task.clone());
        let (own, shared) = (task.clone(), worker.clone());
        let run = move || own.end(shared.engine.session(&*own, |session| work(&shared, session, &own)));
        if let Err(error) = self.threads.start(run) {
            // The other ranks have begun, and must be told that this one failed.
            task.end(worker.engine.session(&*task, |_| Err(no_thread(&error))));
        }
    }
}
