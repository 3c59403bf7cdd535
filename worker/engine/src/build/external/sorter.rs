//! An external merge sort.

use std::collections::VecDeque;
use std::sync::Arc;

use bytemuck::Pod;
use rayon::slice::ParallelSliceMut;

use crate::base::{Pages, Stop};
use crate::runtime::Session;
use crate::storage::{Appender, DiskSpace, Extent, ExtentFile};

const CHUNK_BYTES: usize = 64 << 10;

pub(crate) struct ExternalSorter<R> {
    space: Arc<DiskSpace>,
    unsorted: Pages<R>,
    capacity: usize,
    out: Appender,
    runs: Vec<VecDeque<Extent>>,
}

/// A sorted run, of which between one and two chunks are in memory.
struct Cursor<R> {
    chunks: VecDeque<Extent>,
    ahead: Vec<R>,
}

impl<R: Pod + Ord + Send + Sync> ExternalSorter<R> {
    /// Sorts `capacity` records at a time.
    pub fn new(session: &Session, space: &Arc<DiskSpace>, capacity: usize) -> Result<Self, Stop> {
        let unsorted = Pages::with_capacity(session.budget(), capacity)?;
        Ok(Self { space: space.clone(), unsorted, capacity, out: Appender::new(space), runs: Vec::new() })
    }

    pub fn extend(&mut self, session: &Session, mut records: &[R]) -> Result<(), Stop> {
        while !records.is_empty() {
            let now;
            (now, records) = records.split_at(records.len().min(self.capacity - self.unsorted.len()));
            self.unsorted.grow(now.len())?.copy_from_slice(now);
            if self.unsorted.len() == self.capacity {
                self.write_run(session)?;
            }
        }
        Ok(())
    }

    fn chunk_records(&self) -> usize {
        (CHUNK_BYTES / size_of::<R>()).min(self.capacity / 4).max(1)
    }

    fn write_run(&mut self, session: &Session) -> Result<(), Stop> {
        let mut records = std::mem::replace(&mut self.unsorted, Pages::with_capacity(session.budget(), self.capacity)?);
        session.install(|| records.par_sort_unstable());
        let chunks = records.chunks(self.chunk_records()).map(|chunk| self.out.push(bytemuck::cast_slice(chunk)));
        self.runs.push(chunks.collect::<Result<_, _>>()?);
        Ok(())
    }

    /// Frees the memory, and leaves the runs to be merged.
    pub fn finish(mut self, session: &Session) -> Result<Sorted, Stop> {
        self.write_run(session)?;
        let chunk_records = self.chunk_records();
        Ok(Sorted { space: self.space, file: self.out.finish()?, runs: self.runs, chunk_records })
    }
}

pub(crate) struct Sorted {
    space: Arc<DiskSpace>,
    file: ExtentFile,
    runs: Vec<VecDeque<Extent>>,
    chunk_records: usize,
}

impl Sorted {
    /// Collective for its checkpoints: hands `take` all records in order, some at a time.
    pub fn merge<R: Pod + Ord + Send + Sync>(
        mut self,
        session: &Session,
        mut take: impl FnMut(&[R]) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let widest = (self.space.room as usize / 2 / (4 * CHUNK_BYTES)).clamp(2, session.tuning().batch_items / 8);
        while session.any(self.runs.len() > widest)? {
            let (mut out, mut runs) = (Appender::new(&self.space), std::mem::take(&mut self.runs).into_iter());
            while session.any(runs.len() > 0)? {
                let mut longer = VecDeque::new();
                self.merge_runs(session, runs.by_ref().take(widest).collect(), |records: &[R]| {
                    records
                        .chunks(self.chunk_records)
                        .try_for_each(|chunk| out.push(bytemuck::cast_slice(chunk)).map(|at| longer.push_back(at)))
                })?;
                self.runs.extend((!longer.is_empty()).then_some(longer));
            }
            self.file = out.finish()?;
        }
        let runs = std::mem::take(&mut self.runs);
        self.merge_runs(session, runs, &mut take)
    }

    fn merge_runs<R: Pod + Ord + Send + Sync>(
        &self,
        session: &Session,
        runs: Vec<VecDeque<Extent>>,
        mut take: impl FnMut(&[R]) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let _held = session.reserve((4 * runs.len() * self.chunk_records * size_of::<R>()) as u64)?;
        let mut cursors: Vec<_> = runs.into_iter().map(|chunks| Cursor::<R> { chunks, ahead: Vec::new() }).collect();
        let mut ready = Vec::new();
        while session.any(!cursors.is_empty())? {
            session.try_map(&mut cursors, |Cursor { chunks, ahead }| {
                while let Some(extent) = chunks.pop_front_if(|_| ahead.len() < self.chunk_records) {
                    ahead.extend_from_slice(self.file.read(extent)?.items());
                }
                Ok(())
            })?;
            // No record that is still on disk is below this one.
            let bound = cursors
                .iter()
                .filter(|cursor| !cursor.chunks.is_empty())
                .filter_map(|cursor| cursor.ahead.last().copied())
                .min();
            for Cursor { ahead, .. } in &mut cursors {
                ready.extend(ahead.drain(..ahead.partition_point(|record| bound.is_none_or(|bound| *record <= bound))));
            }
            session.install(|| ready.par_sort_unstable());
            take(&ready)?;
            ready.clear();
            cursors.retain(|cursor| !cursor.ahead.is_empty() || !cursor.chunks.is_empty());
        }
        Ok(())
    }
}
