//! The graphs and results that one rank holds, and its way to report to the coordinator.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use gemel_engine::{
    Answer, Registry, Stop,
    host::{Engine, Graph},
};
use gemel_proto::{
    fleet::{Hello, Report, report},
    v1,
};
use tokio::sync::mpsc::UnboundedSender;

use crate::{
    allocator,
    base::{host_name, lock},
    wire::convert,
};

/// What the command loop shares with the threads of its tasks and questions.
pub(crate) struct Worker {
    pub engine: Arc<Engine>,
    pub registry: Arc<Registry>,
    reports: UnboundedSender<Report>,
    /// Both are known by the id of the task that made them.
    graphs: Mutex<HashMap<u64, Graph>>,
    answers: Mutex<HashMap<u64, Arc<Answer>>>,
}

impl Worker {
    pub fn new(engine: Arc<Engine>, registry: Arc<Registry>, reports: UnboundedSender<Report>) -> Self {
        Self { engine, registry, reports, graphs: Mutex::default(), answers: Mutex::default() }
    }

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

    pub fn hello(&self) -> Hello {
        let worker = v1::Worker {
            rank: self.engine.rank() as u32,
            host: host_name(),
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

    pub fn keep_graph(&self, id: u64, graph: Graph) {
        lock(&self.graphs).insert(id, graph);
    }

    pub fn keep_answer(&self, id: u64, answer: Answer) {
        lock(&self.answers).insert(id, Arc::new(answer));
    }

    pub fn release(&self, id: u64) {
        let (graph, answer) = (lock(&self.graphs).remove(&id), lock(&self.answers).remove(&id));
        let was_graph = graph.is_some();
        drop((graph, answer));
        // Not after a result, since the next job can use that memory as it is.
        if was_graph {
            allocator::trim();
        }
        self.report(id, None);
    }
}
