//! One task's hold on the engine: its threads, its budget and its reports.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use bytemuck::Pod;
use crossbeam_utils::CachePadded;

use super::control::{Control, Direction, Step, Wish};
use super::device::opencl::Device;
use super::link::Link;
use super::payload::{bytes_of, items_of};
use super::processor;
use super::rank::Runtime;
use super::simd::Kernel;
use crate::base::{Budget, Pages, Reservation, Stop, lock};
use crate::plan::{Choice, Method, Methods, Mode, Planner, Statistics, Tuning};

/// One load or job on one rank.
///
/// Every rank must make the same collective calls in the same order, from the task's own thread.
pub struct Session<'a> {
    runtime: &'a Runtime,
    pub(crate) control: &'a dyn Control,
    pub(crate) link: Link<'a>,
    /// Where each NUMA node's part of the current graph ends, from 0 to 1.
    node_ends: Vec<f64>,
    step_start: Mutex<Instant>,
    steps: AtomicU64,
    forced: Methods,
    /// The first reason for each method that was taken.
    choices: Mutex<Vec<Choice>>,
}

impl<'a> Session<'a> {
    pub(crate) fn new(runtime: &'a Runtime, control: &'a dyn Control) -> Self {
        let link = Link::new(&runtime.transport);
        Self {
            runtime,
            control,
            link,
            node_ends: Vec::new(),
            step_start: Mutex::new(Instant::now()),
            steps: 0.into(),
            forced: Methods::default(),
            choices: Mutex::default(),
        }
    }

    /// This rank's number, from 0.
    pub fn rank(&self) -> usize {
        self.runtime.rank
    }

    /// The number of ranks.
    pub fn workers(&self) -> usize {
        self.runtime.workers
    }

    /// The number of threads of this rank.
    pub fn threads(&self) -> usize {
        self.runtime.pool.threads()
    }

    /// Runs `work` where rayon's parallel iterators use this rank's threads.
    pub fn install<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        self.runtime.pool.install(work)
    }

    /// Makes the planner take the methods with these names wherever they apply. Every rank must name the same.
    pub fn force_methods(&mut self, names: &[String]) -> Result<(), Stop> {
        self.forced = Methods::named(names)?;
        Ok(())
    }

    /// The methods that this rank has taken so far, each with the first reason that it had.
    pub fn choices(&self) -> Vec<Choice> {
        lock(&self.choices).clone()
    }

    pub(crate) fn planner(&self, graph: Statistics, mode: Mode) -> Planner {
        let (workers, threads) = (self.workers(), self.threads());
        Planner { graph, tuning: *self.tuning(), workers, threads, mode, forced: self.forced }
    }

    /// Notes a choice for the job's record, and returns its method.
    pub(crate) fn follow(&self, choice: Choice) -> Method {
        let mut choices = lock(&self.choices);
        if choices.iter().all(|earlier| earlier.method != choice.method) {
            choices.push(choice);
        }
        choice.method
    }

    /// Sets `bytes` aside in this rank's memory budget.
    pub fn reserve(&self, bytes: u64) -> Result<Reservation, Stop> {
        self.runtime.budget.reserve(bytes)
    }

    pub(crate) fn budget(&self) -> &'a Budget {
        &self.runtime.budget
    }

    pub(crate) fn tuning(&self) -> &'a Tuning {
        &self.runtime.tuning
    }

    /// The items that a round may take to or from each rank, so that a rank's whole round does not grow with the fleet.
    pub(crate) fn items_per_rank(&self) -> usize {
        self.tuning().batch_items.div_ceil(self.workers())
    }

    pub(crate) fn device(&self) -> Result<Arc<Device>, Stop> {
        self.runtime.open_device()
    }

    pub(crate) fn kernel(&self) -> Kernel {
        self.runtime.kernel
    }

    pub(crate) fn threads_by_node(&self) -> Vec<usize> {
        self.runtime.pool.threads_by_node()
    }

    /// Makes each thread start its loops in the partition of its own NUMA node; `ends` are theirs, in vertices.
    pub(crate) fn place(&mut self, ends: &[u32]) {
        self.runtime.pool.wake();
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

    pub(crate) fn report_step(&self, method: Method, active_vertices: u64, active_edges: u64) {
        self.report_step_with(method, active_vertices, active_edges, |_| ());
    }

    pub(crate) fn report_step_with(
        &self,
        method: Method,
        active_vertices: u64,
        active_edges: u64,
        complete: impl FnOnce(&mut Step),
    ) {
        self.steps.fetch_add(1, Relaxed);
        let now = Instant::now();
        let seconds = (now - std::mem::replace(&mut *lock(&self.step_start), now)).as_secs_f64();
        let (bytes_sent, wait_seconds) = self.link.take_traffic();
        let (disk, device) = Default::default();
        let mode = if method.is_dense() { Direction::Dense } else { Direction::Sparse };
        let mut step =
            Step { method, mode, active_vertices, active_edges, seconds, bytes_sent, wait_seconds, disk, device };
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
        let finished = self.runtime.pool.run(count, &self.node_ends, threads, work, &|| self.keep_up().is_ok());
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

    /// An array of zeros. If it was used before, all threads clear it.
    pub(crate) fn zeroed<T: Pod>(&self, len: usize) -> Result<Pages<T>, Stop> {
        let mut items = Pages::unfilled(self.budget(), len)?;
        if !items.is_fresh() && size_of::<T>() > 0 {
            let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut items);
            self.map(bytes.chunks_mut(8 * self.tuning().piece_vertices), |piece| piece.fill(0))?;
        }
        Ok(items)
    }

    /// An array in which every item is `fill`, written by all threads.
    pub(crate) fn filled<T: Pod + Send + Sync>(&self, len: usize, fill: T) -> Result<Pages<T>, Stop> {
        if bytemuck::bytes_of(&fill).iter().all(|&byte| byte == 0) {
            return self.zeroed(len);
        }
        let mut items = Pages::unfilled(self.budget(), len)?;
        self.map_pieces(&mut items, |_, piece| piece.fill(fill))?;
        Ok(items)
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

/// Calls that all ranks make together, and the checkpoint at which they give way.
impl Session<'_> {
    /// Collective: sends each rank its payload, and returns the one that each rank sent here.
    pub fn exchange(&self, payloads: Vec<Vec<u8>>) -> Result<Vec<Vec<u8>>, Stop> {
        self.check_cancelled()?;
        self.link.exchange(payloads)
    }

    /// Collective: every rank's payload, in rank order. It is a checkpoint too.
    pub fn all_gather(&self, mut payload: Vec<u8>) -> Result<Vec<Vec<u8>>, Stop> {
        self.check_cancelled()?;
        payload.push(u8::from(self.control.wish() == Wish::GiveWay));
        let mut payloads = self.link.all_gather(payload)?;
        if payloads.iter_mut().fold(false, |wished, payload| (payload.pop() == Some(1)) | wished) {
            self.give_way()?;
        }
        Ok(payloads)
    }

    /// Collective: all ranks go on, give way to another task, or stop.
    pub fn checkpoint(&self) -> Result<(), Stop> {
        self.all_reduce(0u8, |a, _| a).map(drop)
    }

    /// Collective. Linux often wakes two ranks of a host on one processor, and takes milliseconds to part them.
    pub(crate) fn spread_ranks(&self) -> Result<(), Stop> {
        const ANYWHERE: usize = usize::MAX;
        if self.workers() == 1 {
            return Ok(());
        }
        let own = processor::current().filter(|_| self.runtime.pool.has_processors_enough());
        let seats = self.gather_values([self.runtime.first_sharer, own.unwrap_or(ANYWHERE)])?;
        let must_leave = |rank: usize| seats[rank][1] != ANYWHERE && seats[..rank].contains(&seats[rank]);
        own.filter(|_| must_leave(self.rank())).into_iter().for_each(processor::leave);
        // A rank can leave only while the one that stays waits.
        if (0..seats.len()).any(must_leave) { self.checkpoint() } else { Ok(()) }
    }

    fn give_way(&self) -> Result<(), Stop> {
        let start = Instant::now();
        let was_keeping_warm = self.budget().is_keeping_warm();
        self.budget().keep_warm(false);
        self.control.give_way();
        self.budget().keep_warm(was_keeping_warm);
        *lock(&self.step_start) += start.elapsed();
        self.check_cancelled()
    }

    /// Collective, and a checkpoint: every rank's value, in rank order.
    pub(crate) fn gather_values<T: Pod>(&self, value: T) -> Result<Vec<T>, Stop> {
        self.check_cancelled()?;
        let mut payload = bytes_of(&[value]);
        payload.push(u8::from(self.control.wish() == Wish::GiveWay));
        let all = self.link.all_gather_equal(payload)?;
        let payloads = all.chunks(size_of::<T>() + 1);
        if payloads.clone().any(|payload| payload.ends_with(&[1])) {
            self.give_way()?;
        }
        Ok(payloads.map(|payload| bytemuck::pod_read_unaligned(&payload[..size_of::<T>()])).collect())
    }

    /// Collective, and a checkpoint: every rank's items, joined in rank order.
    pub(crate) fn gather_items<T: Pod>(&self, items: &[T]) -> Result<Vec<T>, Stop> {
        Ok(self.all_gather(bytes_of(items))?.iter().flat_map(|bytes| items_of(bytes).into_owned()).collect())
    }

    /// Collective, and a checkpoint. Values are merged in rank order, so all ranks get the very same result.
    pub(crate) fn all_reduce<T: Pod>(&self, value: T, merge: impl Fn(T, T) -> T) -> Result<T, Stop> {
        if self.workers() > 1 {
            return Ok(self.gather_values(value)?.into_iter().reduce(merge).unwrap_or(value));
        }
        match self.control.wish() {
            Wish::GoOn => Ok(value),
            Wish::GiveWay => self.give_way().map(|()| value),
            Wish::Stop => Err(Stop::cancelled()),
        }
    }

    /// Collective, and a checkpoint: the sums over all ranks.
    pub(crate) fn sums<const N: usize>(&self, values: [u64; N]) -> Result<[u64; N], Stop> {
        self.all_reduce(values, |a, b| std::array::from_fn(|at| a[at] + b[at]))
    }

    /// Collective, and a checkpoint: whether `condition` holds on any rank.
    pub(crate) fn any(&self, condition: bool) -> Result<bool, Stop> {
        Ok(self.sums([u64::from(condition)])? != [0])
    }

    /// [`Self::exchange`] for lists of plain values.
    pub(crate) fn exchange_items<T: Pod>(&self, mut lists: Vec<Vec<T>>) -> Result<Vec<Vec<T>>, Stop> {
        let own = std::mem::take(&mut lists[self.rank()]);
        let received = self.exchange(lists.into_iter().map(|list| bytes_of(&list)).collect())?;
        let mut lists: Vec<Vec<T>> = received.into_iter().map(|bytes| items_of(&bytes).into_owned()).collect();
        lists[self.rank()] = own;
        Ok(lists)
    }

    /// Collective: puts a `question` to every rank, this one too, and hands its `answer` to `take`. It deals with one rank at
    /// a time, so that few payloads exist at once.
    pub(crate) fn ask_each(
        &self,
        question: &mut dyn FnMut(usize) -> Vec<u8>,
        answer: &mut dyn FnMut(usize, &[u8]) -> Vec<u8>,
        take: &mut dyn FnMut(usize, &[u8]),
    ) -> Result<(), Stop> {
        take(self.rank(), &answer(self.rank(), &question(self.rank())));
        for (to, from) in self.link.ahead().zip(self.link.behind()) {
            self.check_cancelled()?;
            self.link.close(to, question(to));
            self.link.close(from, answer(from, &self.link.only(from)?));
            take(to, &self.link.only(to)?);
            self.link.flush();
        }
        Ok(())
    }

    /// Collective: copies each rank's `own` range of equally long arrays to all others.
    pub(crate) fn share_array<T: Pod>(&self, values: &mut [T], own: Range<u32>) -> Result<(), Stop> {
        let (ranges, size) = (self.gather_items(&[[own.start as usize, own.end as usize]])?, self.items_per_rank());
        let longest = ranges.iter().map(|[start, end]| end - start).max().filter(|_| self.workers() > 1);
        for offset in (0..longest.unwrap_or(0)).step_by(size) {
            let batch = |[start, end]: [usize; 2]| end.min(start + offset)..end.min(start + offset + size);
            for (&range, payload) in ranges.iter().zip(self.all_gather(bytes_of(&values[batch(ranges[self.rank()])]))?)
            {
                values[batch(range)].copy_from_slice(&items_of(&payload));
            }
        }
        Ok(())
    }

    /// Collective: merges equally long arrays item by item; all ranks get the result. Each merges an equal part of a round,
    /// however short that is.
    pub(crate) fn all_reduce_array<T: Pod>(&self, items: &mut [T], merge: impl Fn(T, T) -> T) -> Result<(), Stop> {
        let workers = self.workers();
        for batch in items.chunks_mut(self.items_per_rank() * workers).filter(|_| workers > 1) {
            let size = batch.len().div_ceil(workers);
            let parts = self.exchange(batch.chunks(size).map(bytes_of).collect())?;
            let mut merged = items_of::<T>(&parts[0]).into_owned();
            for part in &parts[1..] {
                merged.iter_mut().zip(items_of::<T>(part).iter()).for_each(|(a, &b)| *a = merge(*a, b));
            }
            for (part, bytes) in batch.chunks_mut(size).zip(self.all_gather(bytes_of(&merged))?) {
                part.copy_from_slice(&items_of(&bytes));
            }
        }
        Ok(())
    }
}
