//! A worker's threads, bound to NUMA nodes, and Gemini's fine-grained work stealing on them.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::time::{Duration, Instant};

use super::numa;
use super::team::Team;
use crate::base::Stop;

pub(crate) struct Pool {
    /// For sorts and readers.
    rayon: rayon::ThreadPool,
    team: Team,
    /// For each thread, the index of its node among those that this worker uses. Ascending.
    node_of_thread: Vec<usize>,
    /// The first node's processors, if the host has several nodes.
    first_node: Option<Vec<u32>>,
    parallel_nanoseconds: AtomicU64,
}

/// One thread's share of a loop. Its own cache line, since thieves advance `next` too.
#[repr(align(128))]
struct WorkRange {
    next: AtomicUsize,
    end: usize,
}

impl Pool {
    /// The pool of rank `local_rank` of the `local_ranks` that may use the same processors, and divide them evenly.
    pub fn new(threads: Option<usize>, local_rank: usize, local_ranks: usize) -> Result<Self, Stop> {
        let nodes = numa::nodes();
        let node_of_processor: Vec<usize> =
            nodes.iter().enumerate().flat_map(|(node, processors)| processors.iter().map(move |_| node)).collect();
        let processors = node_of_processor.len();
        let threads = threads.unwrap_or(processors.min(numa::usable_processors()) / local_ranks).max(1);
        let host_node =
            |thread: usize| node_of_processor[(local_rank * threads + thread) * processors / (local_ranks * threads)];
        let bindings: Vec<Option<Vec<u32>>> =
            (0..threads).map(|thread| (nodes.len() > 1).then(|| nodes[host_node(thread)].clone())).collect();
        let mut used: Vec<usize> = (0..threads).map(host_node).collect();
        used.dedup();
        let node_of_thread =
            (0..threads).map(|thread| used.partition_point(|&node| node < host_node(thread))).collect();
        let first_node = bindings[0].clone();
        let bind = move |thread: usize| bindings[thread].iter().for_each(|node| numa::bind(node));
        let failure =
            |error: &dyn std::error::Error| Stop::internal(format!("cannot start {threads} threads: {error}"));
        let team =
            Team::new(threads, threads * local_ranks <= processors, bind.clone()).map_err(|error| failure(&error))?;
        let rayon =
            rayon::ThreadPoolBuilder::new().num_threads(threads).thread_name(|thread| format!("gemel-pool-{thread}"));
        let rayon = rayon.start_handler(bind).build().map_err(|error| failure(&error))?;
        Ok(Self { rayon, team, node_of_thread, first_node, parallel_nanoseconds: 0.into() })
    }

    pub fn threads(&self) -> usize {
        self.node_of_thread.len()
    }

    /// Whether each thread of the ranks that share this one's processors can have one to itself.
    pub fn has_processors_enough(&self) -> bool {
        self.team.has_processors_enough()
    }

    /// How many threads each of this worker's NUMA nodes has.
    pub fn threads_by_node(&self) -> Vec<usize> {
        self.node_of_thread.chunk_by(|a, b| a == b).map(<[_]>::len).collect()
    }

    /// Puts the calling thread on the first node, since it works as thread 0 in every loop.
    pub fn adopt_caller(&self) {
        self.first_node.iter().for_each(|node| numa::bind(node));
    }

    /// Gets the threads ready for the loops of a job.
    pub fn wake(&self) {
        self.team.wake(usize::MAX);
    }

    pub fn install<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        self.timed(|| self.rayon.install(work))
    }

    /// The time so far in which work was offered to several threads.
    pub fn parallel_time(&self) -> Duration {
        Duration::from_nanos(self.parallel_nanoseconds.load(Relaxed))
    }

    fn timed<R>(&self, work: impl FnOnce() -> R) -> R {
        let start = Instant::now();
        let result = work();
        self.parallel_nanoseconds.fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
        result
    }

    /// Runs `work` on every item below `count`, and tells whether all were done. It also gets a number below
    /// `threads` that no other thread has.
    ///
    /// `node_ends` gives the share of the items, from 0 to 1, at which each NUMA node's own items end.
    /// The caller works too, and between items asks `go_on`; so a short loop never waits for a wake-up.
    pub fn run(
        &self,
        count: usize,
        node_ends: &[f64],
        threads: usize,
        work: &(dyn Fn(usize, usize) + Sync),
        go_on: &dyn Fn() -> bool,
    ) -> bool {
        let threads = self.threads().min(threads);
        let helpers = threads.min(count).saturating_sub(1);
        if helpers == 0 {
            return (0..count).all(|item| {
                work(0, item);
                go_on()
            });
        }
        let shares = self.shares(count, node_ends);
        let abandoned = AtomicBool::new(false);
        // Threads of a node are neighbours, so a thread steals within its node first.
        let drain = |thread: usize, between: &dyn Fn()| {
            let node = self.node_of_thread[thread];
            let ring = (thread..shares.len()).chain(0..thread);
            let near = ring.clone().filter(|&other| self.node_of_thread[other] == node);
            for share in near.chain(ring).map(|other| &shares[other]) {
                while !abandoned.load(Relaxed) && share.next.load(Relaxed) < share.end {
                    match share.next.fetch_add(1, Relaxed) {
                        item if item < share.end => work(thread, item),
                        _ => break,
                    }
                    between();
                }
            }
        };
        let check = || {
            if !go_on() {
                abandoned.store(true, Relaxed);
            }
        };
        let help = |thread: usize| {
            if thread < threads {
                drain(thread, &|| ());
            }
        };
        self.timed(|| self.team.run(helpers, &help, &|| drain(0, &check), &check));
        !abandoned.into_inner()
    }

    fn shares(&self, count: usize, node_ends: &[f64]) -> Vec<WorkRange> {
        let by_node = self.threads_by_node();
        let mut shares = Vec::with_capacity(self.threads());
        let mut start = 0;
        for (node, &threads) in by_node.iter().enumerate() {
            let end = match node_ends.get(node) {
                _ if node + 1 == by_node.len() => count,
                Some(end) => ((end * count as f64) as usize).clamp(start, count),
                None => count * (shares.len() + threads) / self.threads(),
            };
            let cut = |thread: usize| start + (end - start) * thread / threads;
            shares.extend((0..threads).map(|thread| WorkRange { next: cut(thread).into(), end: cut(thread + 1) }));
            start = end;
        }
        shares
    }
}
