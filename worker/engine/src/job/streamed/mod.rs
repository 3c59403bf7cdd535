//! The declared steps for a graph on disk.
//!
//! A step first copies the active vertices' values to their mirrors (`mirrors`). Then it takes one partition at a
//! time: it streams that partition's mirrors and their edges past its values (`sweep`), and in a search may go on
//! within it (`run_on`). Components need no steps where a forest fits (`components`).

mod components;
mod mirrors;
mod pages;
mod reader;
mod run_on;
mod sweep;

use self::mirrors::Mirrors;
use self::reader::Cache;
use self::sweep::Stretch;
use super::frontier::Members;
use super::propagate::Flow;
use super::sums::visit_sums;
use super::{Along, Column, Columns, Combine, Frontier, Job, Reduce, Scalar, Vertex};
use crate::Stop;
use crate::disk::{Buffer, Shelf, Stored, Working, words};
use crate::fleet::{Direction, DiskWork};
use crate::graph::{LOW_DEGREE, View};
use crate::memory::{Bitmap, Budget, Pages, release_heap};

/// What a job keeps from one step to the next.
pub(super) struct Streaming<'a> {
    pub stored: &'a Stored,
    mirror_shelf: Shelf,
    cache: Cache,
}

impl<'a> Streaming<'a> {
    pub fn new(stored: &'a Stored) -> Self {
        // What earlier jobs freed stays resident in their threads' arenas, beyond the budget.
        release_heap();
        stored.vault.take_traffic();
        Self { stored, mirror_shelf: Shelf::new(&stored.vault), cache: Cache::default() }
    }
}

impl Job<'_> {
    pub(super) fn sum_streamed<C: Columns, R: Reduce>(
        &self,
        disk: &Streaming,
        (view, along): (View, Along),
        values: &Column<f64>,
        mut columns: C,
        visit: impl Fn(Vertex, f64, C::Row<'_>) -> R + Sync,
    ) -> Result<R, Stop> {
        let (cuts, flow) = (disk.stored.cuts, Flow { view, along, by: Combine::Sum, limit: f64::INFINITY });
        let mirrors = self.update_mirrors(disk, view, &self.all(), values, &[])?;
        let (working, mut all_sums, mut stretch) = self.workspace_on_disk(disk)?;
        let (mut merged, mut arcs) = (R::NEUTRAL, 0);
        for partition in 0..cuts.partitions() {
            let (first, sums) = (cuts.partition(partition).start, &mut all_sums[..cuts.partition(partition).len()]);
            if partition > 0 {
                self.session.map_pieces(sums, |_, piece| piece.fill(0.0))?;
            }
            arcs += self.sweep(disk, (&mirrors, &mut stretch), partition, flow, sums, None)?;
            let parts = self.in_pages(disk, cuts.pages_of(partition), None, &mut columns, |page, facts, rows, _| {
                visit_sums(facts, rows, (0, &sums[cuts.page(page).start - first..cuts.page(page).end - first]), &visit)
            })?;
            merged = parts.into_iter().fold(merged, R::merge);
        }
        drop((working, all_sums, stretch));
        self.end_streamed_step(disk, mirrors.into_seconds(), self.vertex_count(), arcs)?;
        self.reduce(merged)
    }

    pub(super) fn propagate_streamed<T: Scalar>(
        &self,
        disk: &Streaming,
        flow: Flow<T>,
        from: &Frontier,
        source: &Column<T>,
        target: &mut Column<T>,
    ) -> Result<Frontier, Stop> {
        let mirrors = self.update_mirrors(disk, flow.view, from, source, &[])?;
        self.merge_into(disk, mirrors, flow, (from.len(), target), None)
    }

    pub(super) fn settle_streamed<T: Scalar>(
        &self,
        disk: &Streaming,
        flow: Flow<T>,
        mut active: Frontier,
        values: &mut Column<T>,
    ) -> Result<(), Stop> {
        // For each partition, whether its active vertices have already crossed their edges within it.
        let mut settled = vec![false; disk.stored.cuts.partitions()];
        while !active.is_empty() {
            let mirrors = self.update_mirrors(disk, flow.view, &active, values, &settled)?;
            active = self.merge_into(disk, mirrors, flow, (active.len(), values), Some(&mut settled))?;
        }
        Ok(())
    }

    /// Sweeps the partitions that have active mirrors. Returns the vertices whose value changed.
    fn merge_into<T: Scalar>(
        &self,
        disk: &Streaming,
        mirrors: Mirrors,
        flow: Flow<T>,
        (active_vertices, column): (u64, &mut Column<T>),
        mut settled: Option<&mut [bool]>,
    ) -> Result<Frontier, Stop> {
        let (session, cuts) = (self.session, disk.stored.cuts);
        let (mut changed, mut arcs) = (Bitmap::empty(session.budget(), cuts.len)?, 0);
        let (working, mut all_values, mut stretch) = self.workspace_on_disk::<T>(disk)?;
        column.prepare_pages()?;
        for partition in (0..cuts.partitions()).filter(|&partition| mirrors.has_any(partition)) {
            let (vertices, pages) = (cuts.partition(partition), cuts.pages_of(partition));
            let (values, changed) = (&mut all_values[..vertices.len()], &mut changed[words(vertices.clone())]);
            self.read_pages(disk, column, pages.clone(), values)?;
            arcs += self.sweep(disk, (&mirrors, &mut stretch), partition, flow, values, Some(changed))?;
            if let Some(settled) = settled.as_deref_mut() {
                let count: usize = changed.iter().map(|word| word.count_ones() as usize).sum();
                let worthwhile =
                    self.graph.arcs <= LOW_DEGREE * self.vertex_count() || (active_vertices + count as u64) < 64;
                let spare = &working.spare;
                settled[partition] =
                    worthwhile && self.run_on(disk, partition, flow, (values, changed), spare, &mut arcs)?;
            }
            let parts = pages.zip(values.chunks(1 << cuts.page_bits)).zip(changed.chunks((1 << cuts.page_bits) / 64));
            let dirty = parts.filter(|(_, changed)| changed.iter().any(|&word| word != 0));
            session.try_map(dirty, |((page, values), _)| column.put_page(page, Buffer::of(values), true))?;
        }
        drop((working, all_values, stretch));
        self.end_streamed_step(disk, mirrors.into_seconds(), active_vertices, arcs)?;
        self.frontier_of_bits(changed)
    }

    /// Room for the values of a partition and of a stretch.
    fn workspace_on_disk<'d, T: Scalar>(
        &self,
        disk: &Streaming<'d>,
    ) -> Result<(Working<'d>, Pages<T>, Stretch<T>), Stop> {
        let [targets, sources] = disk.stored.vertices_at_once(self.graph.chunks());
        let working = disk.stored.vault.work(size_of::<T>() * (targets + sources), self.session.threads())?;
        Ok((working, Pages::zeroed(&Budget::unlimited(), targets)?, Stretch::new(sources)?))
    }

    /// Collective. On disk a frontier does not know its arcs.
    pub(super) fn frontier_of_bits(&self, bits: Bitmap) -> Result<Frontier, Stop> {
        Ok(Frontier { size: self.session.sums([bits.count() as u64, 0, 0])?, members: Members::Bits(bits) })
    }

    fn end_streamed_step(&self, disk: &Streaming, mirror_seconds: f64, vertices: u64, arcs: u64) -> Result<(), Stop> {
        let [bytes_read, bytes_written] = disk.stored.vault.take_traffic();
        // Only after a long step is the cost of fetching those pages again negligible.
        if bytes_read > 4 * disk.stored.vault.room {
            release_heap();
        }
        let [arcs] = self.session.sums([arcs])?;
        let direction = if vertices == self.vertex_count() { Direction::Dense } else { Direction::Sparse };
        self.session.report_step_with(direction, vertices, arcs, |step| {
            step.disk = DiskWork { bytes_read, bytes_written, mirror_seconds }
        });
        Ok(())
    }
}
