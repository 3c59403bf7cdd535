//! The loop that obeys the coordinator. It never waits for a task, so a command is always heard.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, mpsc},
    thread,
};

use gemel_engine::{
    Answer, Registry, Stop,
    host::{Build, Config, Engine, Graph, Session, Transport},
};
use gemel_proto::{
    Link,
    fleet::{
        Command, Ended, Hello, Report, Signal, StartJob, StartLoad, StartRestore, command::Kind, ended::Outcome, report,
    },
    v1,
};
use tokio::sync::mpsc::UnboundedSender;

use crate::{convert, inbox, load, lock, placement::Plan, profile, questions, snapshot, task::Task};

/// What the loop shares with the threads of its tasks and questions.
pub(crate) struct Worker {
    pub engine: Arc<Engine>,
    pub registry: Arc<Registry>,
    reports: UnboundedSender<Report>,
    /// Both are known by the id of the task that made them.
    graphs: Mutex<HashMap<u64, Graph>>,
    answers: Mutex<HashMap<u64, Arc<Answer>>>,
}

/// Returns when the link closes, with the engine, which tasks that are winding down may still share.
pub(crate) fn serve(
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
    let (graphs, answers) = Default::default();
    let worker = Arc::new(Worker { engine, registry, reports: link.reports, graphs, answers });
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
}

impl Tasks {
    fn obey(&mut self, worker: &Arc<Worker>, Command { id, kind }: Command) {
        let task = self.running.get(&id);
        match kind {
            Some(Kind::StartJob(job)) => self.start(worker, id, move |worker, session, _| worker.run(id, session, job)),
            Some(Kind::StartLoad(start)) => {
                let input = self.input(worker, id, &start);
                let (options, site) = (start.options.unwrap_or_default(), start.site.unwrap_or_default());
                self.start(worker, id, move |worker, session, task| {
                    let plan = Plan::new(session, &worker.engine, &options, &site)?;
                    let room = load::Room { placement: plan.placement.clone(), budget: worker.engine.memory_limit() };
                    let (graph, report) =
                        load::load(session, &options, room, input, &|bytes| task.note_bytes_read(bytes))?;
                    Ok(worker.keep_graph(id, graph, &plan, Some(report)))
                });
            }
            Some(Kind::StartExport(export)) => self.start(worker, id, move |worker, session, task| {
                snapshot::export(session, &worker.graph(export.graph)?, |batch| task.send_batch(batch))?;
                Ok(Outcome::Exported(Signal {}))
            }),
            Some(Kind::StartRestore(StartRestore { directed, weighted, options, site })) => {
                let (build, pieces) = (Build { directed, weighted, ..Build::default() }, self.inbox(worker, id));
                self.start(worker, id, move |worker, session, _| {
                    let mut plan =
                        Plan::new(session, &worker.engine, &options.unwrap_or_default(), &site.unwrap_or_default())?;
                    plan.placement.device.is_optional = true;
                    let graph = snapshot::restore(session, build, plan.placement.clone(), &pieces)?;
                    Ok(worker.keep_graph(id, graph, &plan, None))
                });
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
        if let Err(error) = thread::Builder::new().name(format!("gemel-task-{id}")).spawn(run) {
            // The other ranks have begun, and must be told that this one failed.
            task.end(worker.engine.session(&*task, |_| Err(crate::no_thread(&error))));
        }
    }
}

impl Worker {
    /// A report to a coordinator that is gone is dropped; the loop learns of that from its commands.
    pub fn report(&self, id: u64, kind: impl Into<Option<report::Kind>>) {
        let _ = self.reports.send(Report { id, memory_bytes: self.engine.memory_used(), kind: kind.into() });
    }

    pub fn graph(&self, id: u64) -> Result<Graph, Stop> {
        lock(&self.graphs).get(&id).cloned().ok_or_else(|| Stop::not_found("the graph is no longer on the workers"))
    }

    pub fn answer(&self, id: u64) -> Result<Arc<Answer>, Stop> {
        lock(&self.answers).get(&id).cloned().ok_or_else(|| Stop::not_found("the result is no longer on the workers"))
    }

    fn hello(&self) -> Hello {
        let worker = v1::Worker {
            rank: self.engine.rank() as u32,
            host: crate::host_name(),
            pid: std::process::id(),
            threads: self.engine.threads() as u32,
            memory_bytes: self.engine.memory_used(),
            memory_limit_bytes: self.engine.memory_limit(),
            kernel: self.engine.kernel().to_owned(),
            alive: true,
        };
        Hello {
            worker: Some(worker),
            algorithms: convert::describe(&self.registry),
            workers: self.engine.workers() as u32,
            version: env!("CARGO_PKG_VERSION").to_owned(),
        }
    }

    fn run(&self, id: u64, session: &mut Session, job: StartJob) -> Result<Outcome, Stop> {
        let mode = convert::mode(job.mode());
        let (algorithm, arguments) = convert::call(&self.registry, &job.algorithm.unwrap_or_default())?;
        let answer = algorithm.run(session, &self.graph(job.graph)?, &arguments, mode)?;
        let outcome = Outcome::Answer(convert::answer(&answer));
        lock(&self.answers).insert(id, Arc::new(answer));
        Ok(outcome)
    }

    fn keep_graph(&self, id: u64, graph: Graph, plan: &Plan, mut report: Option<v1::LoadReport>) -> Outcome {
        let warnings = plan.warnings(graph.info());
        report.iter_mut().for_each(|report| report.warnings.extend_from_slice(&warnings));
        let share = v1::Graph { report, warnings, ..convert::graph(graph.info(), self.engine.rank()) };
        lock(&self.graphs).insert(id, graph);
        Outcome::Graph(share)
    }

    fn release(&self, id: u64) {
        let (graph, answer) = (lock(&self.graphs).remove(&id), lock(&self.answers).remove(&id));
        drop((graph, answer));
        self.report(id, None);
    }
}
