//! The lowest level: whole rows, plain arrays and explicit exchanges, for algorithms that must see all of a vertex's
//! neighbours at once.
//!
//! At this level a vertex is known by its *number*. Each rank owns a range of the numbers, with small gaps between
//! the ranges. Unlike ordinals they depend on the fleet, so an answer must not.

mod adjacency;

use std::ops::{Deref, DerefMut, Range};

use bytemuck::Pod;

pub use self::adjacency::Adjacency;
use super::{Column, Job};
use crate::Stop;
use crate::fleet::Direction;
use crate::fleet::payload::{bytes_of, items_of};
use crate::memory::{Pages, Reservation, prefetch};

/// A slice that is charged to the memory budget.
pub struct Array<T>(Pages<T>);

impl<T: Pod> Array<T> {
    /// Starts fetching an item from memory, for a loop that will need it soon. It need not exist.
    #[inline(always)]
    pub fn prefetch(&self, index: usize) {
        prefetch(self, index);
    }
}

impl<T: Pod> Deref for Array<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T: Pod> DerefMut for Array<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

impl Job<'_> {
    /// Runs `work` on the graph with directions ignored; columns serve both. A directed graph is copied for it: an
    /// edge then weighs what its one or two arcs do together, and unless `weighted` each of those weighs 1.
    pub fn undirected<R>(&self, weighted: bool, work: impl FnOnce(&Job) -> Result<R, Stop>) -> Result<R, Stop> {
        self.require_memory()?;
        if !self.is_directed() {
            return work(self);
        }
        work(&Job::new(self.session, &self.graph.undirected(self.session, weighted)?, self.mode))
    }

    /// This rank's number, from 0.
    pub fn rank(&self) -> usize {
        self.session.rank()
    }

    /// The number of ranks.
    pub fn ranks(&self) -> usize {
        self.session.workers()
    }

    /// An array of zeros on this rank.
    pub fn array<T: Pod>(&self, len: usize) -> Result<Array<T>, Stop> {
        Pages::zeroed(self.session.budget(), len).map(Array)
    }

    /// Charges memory that the algorithm allocates by itself to this rank's budget.
    pub fn reserve(&self, bytes: u64) -> Result<Reservation, Stop> {
        self.session.reserve(bytes)
    }

    /// A column of the values of this rank's vertices, given in the order of their numbers.
    pub fn column_of<T: Pod + Send + Sync>(&self, values: &[T]) -> Result<Column<T>, Stop> {
        self.require_memory()?;
        if values.len() != self.graph.chunks().len() {
            return Err(Stop::internal("a column needs one value for each of the rank's vertices"));
        }
        Pages::copy_of(self.session.budget(), values).map(Column::of)
    }

    /// The values of all vertices on every rank, by ordinal.
    pub fn collect<T: Pod + Send + Sync>(&self, column: &Column<T>) -> Result<Array<T>, Stop> {
        self.require_memory()?;
        let moved = self.sent_home(column)?;
        let column = moved.as_ref().unwrap_or(column);
        let (vertices, mut all) = (&self.graph.home, self.array(self.vertex_count() as usize)?);
        let own = vertices.chunks.ordinals(self.rank());
        self.session.map_pieces(&mut all[own.start as usize..own.end as usize], |first, piece| {
            piece
                .iter_mut()
                .zip(own.start + first as u32..)
                .for_each(|(value, ordinal)| *value = column.get(vertices.local(ordinal)));
        })?;
        self.share(&mut all, own)?;
        Ok(all)
    }

    /// Copies each rank's `own` range of equally long arrays to all others.
    pub fn share<T: Pod>(&self, values: &mut [T], own: Range<u32>) -> Result<(), Stop> {
        let (ranges, size) =
            (self.gather(&[[own.start as usize, own.end as usize]])?, self.session.tuning().batch_items);
        let longest = ranges.iter().map(|[start, end]| end - start).max().filter(|_| self.ranks() > 1);
        for offset in (0..longest.unwrap_or(0)).step_by(size) {
            let batch = |[start, end]: [usize; 2]| end.min(start + offset)..end.min(start + offset + size);
            for (&range, payload) in
                ranges.iter().zip(self.session.all_gather(bytes_of(&values[batch(ranges[self.rank()])]))?)
            {
                values[batch(range)].copy_from_slice(&items_of(&payload));
            }
        }
        Ok(())
    }

    /// Merges the ranks' equally long arrays item by item, and leaves the result on all.
    pub fn merge<T: Pod>(&self, values: &mut [T], merge: impl Fn(T, T) -> T) -> Result<(), Stop> {
        self.session.all_reduce_array(values, merge)
    }

    /// All ranks' items, joined in rank order. Keep them to some megabytes a call.
    pub fn gather<T: Pod>(&self, items: &[T]) -> Result<Vec<T>, Stop> {
        self.session.gather_items(items)
    }

    /// Sends each rank its list, and returns the list that each sent here. Keep them to some megabytes a call.
    pub fn exchange<T: Pod>(&self, mut lists: Vec<Vec<T>>) -> Result<Vec<Vec<T>>, Stop> {
        lists.resize(self.ranks(), Vec::new());
        self.session.exchange_items(lists)
    }

    /// One state for each of this rank's threads, for [`Self::parallel`].
    pub fn per_thread<S>(&self, make: impl FnMut() -> Result<S, Stop>) -> Result<Vec<S>, Stop> {
        std::iter::repeat_with(make).take(self.session.threads()).collect()
    }

    /// Maps `items` on this rank's threads, keeping their order. Each thread has one of `states`. An item should take
    /// between ten microseconds and ten milliseconds.
    pub fn parallel<S: Send, I: Send, R: Send>(
        &self,
        states: &mut [S],
        items: impl IntoIterator<Item = I>,
        work: impl Fn(&mut S, I) -> R + Sync,
    ) -> Result<Vec<R>, Stop> {
        self.session.map_with(&mut states.iter_mut().map(Into::into).collect::<Vec<_>>(), items, |state, item| {
            work(state, item)
        })
    }

    /// Ends a step that the algorithm ran by itself, over this rank's count of `vertices` and `edges`. Watchers see
    /// it, and other jobs get their turn.
    pub fn end_step(&self, vertices: u64, edges: u64) -> Result<(), Stop> {
        let [vertices, edges] = self.session.sums([vertices, edges])?;
        self.session.report_step(Direction::Dense, vertices, edges);
        Ok(())
    }
}
