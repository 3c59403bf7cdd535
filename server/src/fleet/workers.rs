//! One generation of workers, as the coordinator sees it. MPI cannot replace a rank, so they live and die together.

use std::{
    collections::HashMap,
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use gemel_proto::{
    fleet::{Command, Report, command, report},
    v1::{AlgorithmInfo, Worker},
};
use tokio::sync::{
    mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel},
    watch,
};
use tonic::Status;

use super::views::Views;
use crate::base::{lock, quoted};

/// A report's rank and content.
type Received = (usize, report::Kind);

pub(crate) struct Fleet {
    pub algorithms: Vec<AlgorithmInfo>,
    pub views: Views,
    workers: Vec<Worker>,
    memory: Vec<AtomicU64>,
    /// Dropped when the fleet ends, which tells the workers to exit and fails whatever waits for them.
    channels: Mutex<Option<Channels>>,
    ended_for: watch::Sender<Option<String>>,
    /// Tasks and questions draw on the same ids.
    last_id: AtomicU64,
}

struct Channels {
    commands: Vec<UnboundedSender<Command>>,
    subscribers: HashMap<u64, UnboundedSender<Received>>,
}

impl Fleet {
    pub(super) fn new(
        workers: Vec<Worker>,
        commands: Vec<UnboundedSender<Command>>,
        algorithms: Vec<AlgorithmInfo>,
    ) -> Self {
        Self {
            algorithms,
            views: Views::new(workers.len()),
            memory: workers.iter().map(|worker| worker.memory_bytes.into()).collect(),
            workers,
            channels: Mutex::new(Some(Channels { commands, subscribers: HashMap::new() })),
            ended_for: watch::Sender::new(None),
            last_id: AtomicU64::new(0),
        }
    }

    /// Stands in until the first workers have arrived.
    pub fn absent() -> Arc<Self> {
        let fleet = Self::new(Vec::new(), Vec::new(), Vec::new());
        fleet.end("they have not been started yet".to_owned());
        Arc::new(fleet)
    }

    pub(super) fn next_id(&self) -> u64 {
        self.last_id.fetch_add(1, Relaxed) + 1
    }

    pub fn size(&self) -> usize {
        self.workers.len()
    }

    pub fn workers(&self) -> Vec<Worker> {
        let alive = self.is_alive();
        let described = self.workers.iter().zip(&self.memory);
        described
            .map(|(worker, memory)| Worker { alive, memory_bytes: memory.load(Relaxed), ..worker.clone() })
            .collect()
    }

    pub fn memory_limit(&self) -> u64 {
        self.workers.iter().fold(0, |sum, worker| sum.saturating_add(worker.memory_limit_bytes))
    }

    pub fn algorithm(&self, name: &str) -> Result<&AlgorithmInfo, Status> {
        self.algorithms.iter().find(|algorithm| algorithm.name == name).ok_or_else(|| {
            let known: Vec<_> = self.algorithms.iter().map(|algorithm| algorithm.name.as_str()).collect();
            Status::not_found(format!("there is no algorithm {}; this server has {}", quoted(name), known.join(", ")))
        })
    }

    pub fn is_alive(&self) -> bool {
        self.ended_for.borrow().is_none()
    }

    pub fn check_alive(&self) -> Result<(), Status> {
        if self.is_alive() { Ok(()) } else { Err(self.unavailable()) }
    }

    /// The answer to whatever needs a fleet that has ended.
    pub fn unavailable(&self) -> Status {
        Status::unavailable(format!(
            "the workers are not running: {}",
            self.ended_for.borrow().as_deref().unwrap_or("")
        ))
    }

    /// A command to a fleet that has ended is dropped; its subscription tells the sender.
    pub fn send(&self, rank: usize, id: u64, kind: command::Kind) {
        if let Some(commands) = lock(&self.channels).as_ref().and_then(|channels| channels.commands.get(rank)) {
            let _ = commands.send(Command { id, kind: Some(kind) });
        }
    }

    /// Collects the reports about a task or question. Open it before sending the command.
    pub fn subscribe(&self, id: u64) -> Subscription<'_> {
        let (sender, received) = unbounded_channel();
        if let Some(channels) = lock(&self.channels).as_mut() {
            channels.subscribers.insert(id, sender);
        }
        Subscription { fleet: self, id, received }
    }

    pub(super) async fn deliver(self: Arc<Self>, rank: usize, mut reports: UnboundedReceiver<Report>) {
        while let Some(report) = reports.recv().await {
            self.memory[rank].store(report.memory_bytes, Relaxed);
            self.views.note(rank, &report);
            let channels = lock(&self.channels);
            if let Some((subscriber, kind)) =
                channels.as_ref().and_then(|channels| channels.subscribers.get(&report.id)).zip(report.kind)
            {
                let _ = subscriber.send((rank, kind));
            }
        }
        let Worker { pid, host, .. } = &self.workers[rank];
        self.end(format!("worker {rank} (process {pid} on {host}) was lost"));
    }

    /// The first reason is the one that is kept.
    pub fn end(&self, reason: String) {
        self.ended_for.send_modify(|first| _ = first.get_or_insert(reason));
        lock(&self.channels).take();
    }

    pub(super) async fn ended(&self) {
        // The sender is `self`'s own, so this cannot fail.
        let _ = self.ended_for.subscribe().wait_for(Option::is_some).await;
    }
}

pub(crate) struct Subscription<'a> {
    fleet: &'a Fleet,
    id: u64,
    received: UnboundedReceiver<Received>,
}

impl Subscription<'_> {
    pub async fn next(&mut self) -> Result<Received, Status> {
        self.received.recv().await.ok_or_else(|| self.fleet.unavailable())
    }
}

impl Drop for Subscription<'_> {
    fn drop(&mut self) {
        if let Some(channels) = lock(&self.fleet.channels).as_mut() {
            channels.subscribers.remove(&self.id);
        }
    }
}
