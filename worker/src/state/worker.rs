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
    fleet::{GraphVersion, Hello, Report, Signal, ViewKept, report},
    v1,
};
use tokio::sync::mpsc::UnboundedSender;

use crate::{
    allocator,
    base::{host_name, lock},
    change::Version,
    property::{Joined, listing::Listing},
    view::Notice,
    wire::convert,
};

/// What the command loop shares with the threads of its tasks and questions.
pub(crate) struct Worker {
    pub engine: Arc<Engine>,
    pub registry: Arc<Registry>,
    reports: UnboundedSender<Report>,
    /// All are known by the id of the task that made them.
    graphs: Mutex<HashMap<u64, Arc<Version>>>,
    answers: Mutex<HashMap<u64, Arc<Answer>>>,
    joined: Mutex<HashMap<u64, Arc<Joined>>>,
    listings: Mutex<HashMap<u64, Arc<Listing>>>,
}

/// Tells the coordinator when a cached view is gone.
struct ViewNotice {
    id: u64,
    engine: Arc<Engine>,
    reports: UnboundedSender<Report>,
}

impl Drop for ViewNotice {
    fn drop(&mut self) {
        let kind = Some(report::Kind::ViewDropped(Signal {}));
        let _ = self.reports.send(Report { id: self.id, memory_bytes: self.engine.memory_used(), kind });
    }
}

impl Worker {
    pub fn new(engine: Arc<Engine>, registry: Arc<Registry>, reports: UnboundedSender<Report>) -> Self {
        let (graphs, answers, joined, listings) = Default::default();
        Self { engine, registry, reports, graphs, answers, joined, listings }
    }

    /// A report to a coordinator that is gone is dropped; the loop learns of that from its commands.
    pub fn report(&self, id: u64, kind: impl Into<Option<report::Kind>>) {
        let _ = self.reports.send(Report { id, memory_bytes: self.engine.memory_used(), kind: kind.into() });
    }

    pub fn announce_view(&self, id: u64, graph: Option<GraphVersion>, view: v1::CachedView) -> Notice {
        self.report(id, report::Kind::ViewKept(ViewKept { graph, view: Some(view) }));
        Box::new(ViewNotice { id, engine: self.engine.clone(), reports: self.reports.clone() })
    }

    /// The topology of a version that has no change waiting.
    pub fn graph(&self, id: u64) -> Result<Graph, Stop> {
        Ok(self.version(id)?.built()?.graph.clone())
    }

    pub fn version(&self, id: u64) -> Result<Arc<Version>, Stop> {
        lock(&self.graphs).get(&id).cloned().ok_or_else(|| Stop::not_found("the graph is no longer on the workers"))
    }

    pub fn answer(&self, id: u64) -> Result<Arc<Answer>, Stop> {
        lock(&self.answers).get(&id).cloned().ok_or_else(|| Stop::not_found("the result is no longer on the workers"))
    }

    /// The properties that a result's job asked to have added to its rows.
    pub fn joined(&self, id: u64) -> Option<Arc<Joined>> {
        lock(&self.joined).get(&id).cloned()
    }

    pub fn listing(&self, id: u64) -> Result<Arc<Listing>, Stop> {
        lock(&self.listings).get(&id).cloned().ok_or_else(|| Stop::not_found("the rows are no longer on the workers"))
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

    pub fn keep_version(&self, id: u64, version: Version) {
        lock(&self.graphs).insert(id, version.into());
    }

    pub fn keep_listing(&self, id: u64, listing: Listing) {
        lock(&self.listings).insert(id, listing.into());
    }

    pub fn keep_answer(&self, id: u64, answer: Answer, joined: Option<Joined>) {
        lock(&self.joined).extend(joined.map(|joined| (id, joined.into())));
        lock(&self.answers).insert(id, Arc::new(answer));
    }

    pub fn release(&self, id: u64) {
        let (graph, answer) = (lock(&self.graphs).remove(&id), lock(&self.answers).remove(&id));
        let (joined, listing) = (lock(&self.joined).remove(&id), lock(&self.listings).remove(&id));
        // A version that a later one shares its topology with frees little.
        let was_graph =
            listing.is_some() || graph.as_ref().is_some_and(|version| Arc::strong_count(&version.base) == 1);
        drop((graph, answer, joined, listing));
        // Not after a result, since the next job can use that memory as it is.
        if was_graph {
            allocator::trim();
        }
        self.report(id, None);
    }
}
