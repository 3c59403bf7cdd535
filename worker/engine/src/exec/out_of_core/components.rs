//! The least value in each component by one pass over the edges, where a single rank has room for a union-find forest.

use super::report::end_streamed_step;
use crate::base::Forest;
use crate::base::{Budget, Combine, Pages, Scalar, Stop, View};
use crate::exec::context::Context;
use crate::exec::disk_state::DiskState;
use crate::exec::page_map::read_pages;
use crate::storage::{Buffer, Column};

/// Returns false, with nothing changed, if the forest does not fit.
pub(crate) fn union_find_streamed<T: Scalar>(
    cx: &Context,
    disk: &DiskState,
    column: &mut Column<T>,
) -> Result<bool, Stop> {
    let (session, stored, cuts) = (cx.session, disk.stored, disk.stored.cuts);
    let (bytes, threads) = ((4 + size_of::<T>()) * cuts.len, session.threads());
    if session.workers() > 1 || !stored.space.has_room_for(bytes, threads) {
        return Ok(false);
    }
    let _working = stored.space.work(bytes, threads)?;
    let mut parents = Pages::<u32>::zeroed(&Budget::unlimited(), cuts.len)?;
    let (forest, side) = (Forest::new(&mut parents), &stored.sides(View::Out)[0]);
    let is_directed = cx.is_directed();
    for (at, partition) in side.partitions.iter().enumerate() {
        let (first, blocks) = (cuts.partition(at).start as u32, partition.blocks.iter().collect::<Vec<_>>());
        session.try_map(blocks.chunks(blocks.len().div_ceil(threads).max(1)), |blocks| {
            disk.cache.each_block((stored, &side.file), blocks, stored.space.batch_bytes(threads), &mut |block| {
                // An undirected edge is there both ways.
                let arcs = block.iter(cuts).filter(|&(source, target, _)| is_directed || source < first + target);
                arcs.for_each(|(source, target, _)| _ = forest.join(source, first + target));
                session.check_cancelled()
            })
        })?;
    }

    let mut least = Pages::<T>::zeroed(&Budget::unlimited(), cuts.len)?;
    column.prepare_pages()?;
    read_pages(cx, disk, column, 0..cuts.pages(), &mut least)?;
    for local in 0..cuts.len {
        let root = forest.root(local as u32) as usize;
        least[root] = Combine::Min.apply(least[root], least[local]);
    }
    session.try_map(0..cuts.pages(), |page| {
        let values: Vec<T> = cuts.page(page).map(|local| least[forest.root(local as u32) as usize]).collect();
        column.put_page(page, Buffer::of(&values), true)
    })?;
    end_streamed_step(cx, disk, 0.0, cx.vertex_count(), cx.graph.statistics.arcs)?;
    Ok(true)
}
