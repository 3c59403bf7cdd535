//! One task's hold on the engine: its threads, its budget and its reports.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use crossbeam_utils::CachePadded;

use super::link::Link;
use super::{Control, Direction, Engine, Step, Tuning, Wish};
use crate::Stop;
use crate::device::Device;
use crate::memory::{Budget, Reservation, lock};
use crate::tiles::Kernel;

/// One load or job on one rank. See [`Engine::session`].
///
/// Every rank must make the same collective calls in the same order, from the task's own thread.
pub struct Session<'a> {
    pub(super) engine: &'a Engine,
    pub(crate) control: &'a dyn Control,
    pub(crate) link: Link<'a>,
    /// Where each NUMA node's part of the current graph ends, from 0 to 1.
    node_ends: Vec<f64>,
    pub(super) step_start: Mutex<Instant>,
    steps: AtomicU64,
}

impl<'a> Session<'a> {
    pub(super) fn new(engine: &'a Engine, control: &'a dyn Control) -> Self {
        let link = Link::new(&engine.transport);
        Self { engine, control, link, node_ends: Vec::new(), step_start: Mutex::new(Instant::now()), steps: 0.into() }
    }

    /// This rank's number, from 0.
    pub fn rank(&self) -> usize {
        self.engine.rank()
    }

    /// The number of ranks.
    pub fn workers(&self) -> usize {
        self.engine.workers()
    }

    /// The number of threads of this rank.
    pub fn threads(&self) -> usize {
        self.engine.threads()
    }

    /// Runs `work` where rayon's parallel iterators use this rank's threads.
    pub fn install<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        self.engine.pool.install(work)
    }

    /// Sets `bytes` aside in this rank's memory budget.
    pub fn reserve(&self, bytes: u64) -> Result<Reservation, Stop> {
        self.engine.budget.reserve(bytes)
    }

    pub(crate) fn budget(&self) -> &'a Budget {
        &self.engine.budget
    }

    pub(crate) fn tuning(&self) -> &'a Tuning {
        &self.engine.tuning
    }

    pub(crate) fn device(&self) -> Result<Arc<Device>, Stop> {
        self.engine.open_device()
    }

    pub(crate) fn kernel(&self) -> Kernel {
        self.engine.kernel
    }

    pub(crate) fn threads_by_node(&self) -> Vec<usize> {
        self.engine.pool.threads_by_node()
    }

    /// Makes each thread start its loops in the partition of its own NUMA node; `ends` are theirs, in vertices.
    pub(crate) fn place(&mut self, ends: &[u32]) {
        let total = f64::from(ends.last().map_or(1, |&last| last.max(1)));
        self.node_ends = ends.iter().map(|&end| f64::from(end) / total).collect();
    }

    pub(crate) fn check_cancelled(&self) -> Result<(), Stop> {
        if self.control.wish() == Wish::Stop { Err(Stop::cancelled()) } else { Ok(()) }
    }

    /// What a long loop on the task's own thread does between pieces: moves transfers along, and ends if cancelled.
    pub(crate) fn keep_up(&self) -> Result<(), Stop> {
        self.link.poll();
        self.check_cancelled()
    }

    /// The number of steps that have been reported.
    pub(crate) fn steps(&self) -> u64 {
        self.steps.load(Relaxed)
    }

    pub(crate) fn report_step(&self, mode: Direction, active_vertices: u64, active_edges: u64) {
        self.report_step_with(mode, active_vertices, active_edges, |_| ());
    }

    pub(crate) fn report_step_with(
        &self,
        mode: Direction,
        active_vertices: u64,
        active_edges: u64,
        complete: impl FnOnce(&mut Step),
    ) {
        self.steps.fetch_add(1, Relaxed);
        let now = Instant::now();
        let seconds = (now - std::mem::replace(&mut *lock(&self.step_start), now)).as_secs_f64();
        let (bytes_sent, wait_seconds) = self.link.take_traffic();
        let (disk, device) = Default::default();
        let mut step = Step { mode, active_vertices, active_edges, seconds, bytes_sent, wait_seconds, disk, device };
        complete(&mut step);
        self.control.step(&step);
    }

    /// One value for each thread, to be used with [`Self::parallel_with`].
    pub(crate) fn per_thread<S>(&self, make: impl FnMut() -> S) -> Vec<CachePadded<S>> {
        std::iter::repeat_with(make).take(self.threads()).map(CachePadded::new).collect()
    }

    /// Runs `work` on each item below `count`, on as many threads as there are `states`.
    /// Between items transfers move along, and a cancelled task ends.
    pub(crate) fn parallel_with<S: Send>(
        &self,
        count: usize,
        states: &mut [CachePadded<S>],
        work: impl Fn(&mut S, usize) + Sync,
    ) -> Result<(), Stop> {
        self.run(count, states, &work)
    }

    fn run<S: Send>(
        &self,
        count: usize,
        states: &mut [CachePadded<S>],
        work: &(dyn Fn(&mut S, usize) + Sync),
    ) -> Result<(), Stop> {
        let states: Vec<_> = states.iter_mut().map(Mutex::new).collect();
        self.run_on_threads(count, states.len(), &|thread, item| work(&mut lock(&states[thread]), item))
    }

    /// All parallel loops end here, so that the code for them exists once.
    fn run_on_threads(&self, count: usize, threads: usize, work: &(dyn Fn(usize, usize) + Sync)) -> Result<(), Stop> {
        let finished = self.engine.pool.run(count, &self.node_ends, threads, work, &|| self.keep_up().is_ok());
        if finished { Ok(()) } else { Err(Stop::cancelled()) }
    }

    /// Maps coarse items in parallel, keeping their order.
    pub(crate) fn map<I: Send, R: Send>(
        &self,
        items: impl IntoIterator<Item = I>,
        work: impl Fn(I) -> R + Sync,
    ) -> Result<Vec<R>, Stop> {
        self.map_on_threads(self.threads(), &mut items.into_iter(), &|_, item| work(item))
    }

    /// [`Self::map`], on as many threads as there are `states`.
    pub(crate) fn map_with<S: Send, I: Send, R: Send>(
        &self,
        states: &mut [CachePadded<S>],
        items: impl IntoIterator<Item = I>,
        work: impl Fn(&mut S, I) -> R + Sync,
    ) -> Result<Vec<R>, Stop> {
        let states: Vec<_> = states.iter_mut().map(Mutex::new).collect();
        self.map_on_threads(states.len(), &mut items.into_iter(), &|thread, item| {
            work(&mut lock(&states[thread]), item)
        })
    }

    #[inline(never)]
    fn map_on_threads<I: Send, R: Send>(
        &self,
        threads: usize,
        items: &mut dyn Iterator<Item = I>,
        work: &(dyn Fn(usize, I) -> R + Sync),
    ) -> Result<Vec<R>, Stop> {
        // Plain loops: these compile to a fraction of what `collect` does, in hundreds of instances.
        let (mut slots, mut results) = (Vec::new(), Vec::new());
        for item in items {
            slots.push(Mutex::new((Some(item), None)));
        }
        self.run_on_threads(slots.len(), threads, &|thread, at| {
            let mut slot = lock(&slots[at]);
            slot.1 = slot.0.take().map(|item| work(thread, item));
        })?;
        for slot in &slots {
            if let Some(result) = lock(slot).1.take() {
                results.push(result);
            }
        }
        Ok(results)
    }

    /// [`Self::map`] for work that can fail.
    pub(crate) fn try_map<I: Send, R: Send>(
        &self,
        items: impl IntoIterator<Item = I>,
        work: impl Fn(I) -> Result<R, Stop> + Sync,
    ) -> Result<Vec<R>, Stop> {
        self.map(items, work)?.into_iter().collect()
    }

    /// Maps `0..len` in parallel, a piece of vertices at a time.
    pub(crate) fn map_ranges<R: Send>(
        &self,
        len: usize,
        work: impl Fn(Range<usize>) -> R + Sync,
    ) -> Result<Vec<R>, Stop> {
        let size = self.tuning().piece_vertices;
        self.map((0..len).step_by(size).map(|start| start..len.min(start + size)), work)
    }

    /// Maps `items` in parallel, a piece of vertices at a time; `work` also gets the piece's offset.
    pub(crate) fn map_pieces<T: Send, R: Send>(
        &self,
        items: &mut [T],
        work: impl Fn(usize, &mut [T]) -> R + Sync,
    ) -> Result<Vec<R>, Stop> {
        let size = self.tuning().piece_vertices;
        self.map(items.chunks_mut(size).enumerate(), |(at, piece)| work(at * size, piece))
    }
}
