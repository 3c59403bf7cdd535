//! Sums, single steps and searches, a partition at a time.

use super::mirrors::{Mirrors, update_mirrors};
use super::report::end_streamed_step;
use super::sweep::{SegmentMirrors, sweep};
use super::within::settle_within;
use crate::base::{Along, Bitmap, Budget, Combine, Pages, Propagation, Reduce, Scalar, Stop, View, words};
use crate::exec::columns::Columns;
use crate::exec::context::Context;
use crate::exec::disk_state::DiskState;
use crate::exec::frontier::{Frontier, all_vertices, frontier_of_bits};
use crate::exec::page_map::{in_pages, read_pages};
use crate::exec::spmv::visit_sums;
use crate::exec::vertex::Vertex;
use crate::storage::{Buffer, Column, StepMemory};

pub(crate) fn sum_streamed<C: Columns, R: Reduce>(
    cx: &Context,
    disk: &DiskState,
    (view, along): (View, Along),
    values: &Column<f64>,
    mut columns: C,
    visit: impl Fn(Vertex, f64, C::Row<'_>) -> R + Sync,
) -> Result<R, Stop> {
    let (cuts, rule) = (disk.stored.cuts, Propagation { view, along, by: Combine::Sum, limit: f64::INFINITY });
    let mirrors = update_mirrors(cx, disk, view, &all_vertices(cx), values, &[])?;
    let (working, mut all_sums, mut segment) = workspace_on_disk(cx, disk)?;
    let (mut merged, mut arcs) = (R::NEUTRAL, 0);
    for partition in 0..cuts.partitions() {
        let (first, sums) = (cuts.partition(partition).start, &mut all_sums[..cuts.partition(partition).len()]);
        if partition > 0 {
            cx.session.map_pieces(sums, |_, piece| piece.fill(0.0))?;
        }
        arcs += sweep(cx, disk, (&mirrors, &mut segment), partition, rule, sums, None)?;
        let parts = in_pages(cx, disk, cuts.pages_of(partition), None, &mut columns, |page, arrays, rows, _| {
            visit_sums(arrays, rows, (0, &sums[cuts.page(page).start - first..cuts.page(page).end - first]), &visit)
        })?;
        merged = parts.into_iter().fold(merged, R::merge);
    }
    drop((working, all_sums, segment));
    end_streamed_step(cx, disk, mirrors.into_seconds(), cx.vertex_count(), arcs)?;
    cx.reduce(merged)
}

pub(crate) fn propagate_streamed<T: Scalar>(
    cx: &Context,
    disk: &DiskState,
    rule: Propagation<T>,
    from: &Frontier,
    source: &Column<T>,
    target: &mut Column<T>,
) -> Result<Frontier, Stop> {
    let mirrors = update_mirrors(cx, disk, rule.view, from, source, &[])?;
    merge_into(cx, disk, mirrors, rule, (from.len(), target), None)
}

pub(crate) fn settle_streamed<T: Scalar>(
    cx: &Context,
    disk: &DiskState,
    rule: Propagation<T>,
    mut active: Frontier,
    values: &mut Column<T>,
) -> Result<(), Stop> {
    // For each partition, whether its active vertices have already crossed their edges within it.
    let mut settled = vec![false; disk.stored.cuts.partitions()];
    while !active.is_empty() {
        let mirrors = update_mirrors(cx, disk, rule.view, &active, values, &settled)?;
        active = merge_into(cx, disk, mirrors, rule, (active.len(), values), Some(&mut settled))?;
    }
    Ok(())
}

/// Sweeps the partitions that have active mirrors. Returns the vertices whose value changed.
fn merge_into<T: Scalar>(
    cx: &Context,
    disk: &DiskState,
    mirrors: Mirrors,
    rule: Propagation<T>,
    (active_vertices, column): (u64, &mut Column<T>),
    mut settled: Option<&mut [bool]>,
) -> Result<Frontier, Stop> {
    let (session, cuts) = (cx.session, disk.stored.cuts);
    let (mut changed, mut arcs) = (Bitmap::empty(session.budget(), cuts.len)?, 0);
    let (working, mut all_values, mut segment) = workspace_on_disk::<T>(cx, disk)?;
    column.prepare_pages()?;
    for partition in (0..cuts.partitions()).filter(|&partition| mirrors.has_any(partition)) {
        let (vertices, pages) = (cuts.partition(partition), cuts.pages_of(partition));
        let (values, changed) = (&mut all_values[..vertices.len()], &mut changed[words(vertices.clone())]);
        read_pages(cx, disk, column, pages.clone(), values)?;
        arcs += sweep(cx, disk, (&mirrors, &mut segment), partition, rule, values, Some(changed))?;
        if let Some(settled) = settled.as_deref_mut() {
            let count: usize = changed.iter().map(|word| word.count_ones() as usize).sum();
            let worthwhile = cx.planner.settles_within_partition(active_vertices + count as u64);
            let spare = &working.spare;
            settled[partition] =
                worthwhile && settle_within(cx, disk, partition, rule, (values, changed), spare, &mut arcs)?;
        }
        let parts = pages.zip(values.chunks(1 << cuts.page_bits)).zip(changed.chunks((1 << cuts.page_bits) / 64));
        let dirty = parts.filter(|(_, changed)| changed.iter().any(|&word| word != 0));
        session.try_map(dirty, |((page, values), _)| column.put_page(page, Buffer::of(values), true))?;
    }
    drop((working, all_values, segment));
    end_streamed_step(cx, disk, mirrors.into_seconds(), active_vertices, arcs)?;
    frontier_of_bits(cx, changed)
}

/// Room for the values of a partition and of a segment.
fn workspace_on_disk<'d, T: Scalar>(
    cx: &Context,
    disk: &DiskState<'d>,
) -> Result<(StepMemory<'d>, Pages<T>, SegmentMirrors<T>), Stop> {
    let [targets, sources] = disk.stored.vertices_at_once(cx.graph.chunks());
    let working = disk.stored.space.work(size_of::<T>() * (targets + sources), cx.session.threads())?;
    Ok((working, Pages::zeroed(&Budget::unlimited(), targets)?, SegmentMirrors::new(sources)?))
}
