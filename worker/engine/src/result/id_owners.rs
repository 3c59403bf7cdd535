//! Moves a column to the ranks that hold its vertices' ids, where the vertices are scattered.

use bytemuck::Pod;

use crate::base::{Pages, Stop};
use crate::exec::Context;

use crate::runtime::{items_of, unzip_payload, zip_payload};
use crate::storage::Column;

/// Collective: the values of all vertices, by ordinal.
pub(crate) fn collect_by_ordinal<T: Pod + Send + Sync>(cx: &Context, column: &Column<T>) -> Result<Pages<T>, Stop> {
    cx.require_memory()?;
    let moved = moved_to_id_owners(cx, column)?;
    let column = moved.as_ref().unwrap_or(column);
    let (vertices, mut all) = (&cx.graph.by_id, Pages::zeroed(cx.session.budget(), cx.vertex_count() as usize)?);
    let own = vertices.chunks.ordinals(cx.session.rank());
    cx.session.map_pieces(&mut all[own.start as usize..own.end as usize], |first, piece| {
        piece
            .iter_mut()
            .zip(own.start + first as u32..)
            .for_each(|(value, ordinal)| *value = column.get(vertices.local(ordinal)));
    })?;
    cx.session.share_array(&mut all, own)?;
    Ok(all)
}

/// Collective: the values by the local numbers of the ranks that hold their ids.
pub(crate) fn moved_to_id_owners<T: Pod + Send + Sync>(
    cx: &Context,
    column: &Column<T>,
) -> Result<Option<Column<T>>, Stop> {
    let (session, vertices, by_id) = (cx.session, &cx.graph.vertices, &cx.graph.by_id);
    let Some((scattered, order)) = vertices.scattered.as_ref().zip(vertices.permutation.as_ref()) else {
        return Ok(None);
    };
    if !session.any(!column.is_sparse())? {
        let (mut moved, mut by_owner) =
            (Column::new(by_id.chunks.len(), column.fill), vec![(Vec::new(), Vec::new()); session.workers()]);
        for (&local, &value) in &column.sparse {
            let ordinal = vertices.ordinal(local);
            by_owner[by_id.chunks.owner_of_ordinal(ordinal)].extend([(value, ordinal)]);
        }
        for payload in
            session.exchange(by_owner.iter().map(|(values, ordinals)| zip_payload(values, ordinals)).collect())?
        {
            let (values, ordinals) = unzip_payload::<T, u32>(&payload);
            ordinals.iter().zip(values.iter()).for_each(|(&ordinal, &value)| moved.set(by_id.local(ordinal), value));
        }
        return Ok(Some(moved));
    }
    // Both sides know the order of the values, so no ordinals travel. Each thread has one piece of every rank's range a round.
    let (values, workers, size) = (column.values(session)?, session.workers(), session.tuning().piece_vertices);
    let mut moved = Pages::<T>::unfilled(session.budget(), by_id.chunks.len())?;
    let [longest, threads] =
        session.all_reduce([moved.len(), session.threads()], |a, b| [a[0].max(b[0]), a[1].max(b[1])])?;
    let mut pieces = moved.chunks_mut(size).zip(scattered.owners.chunks(size));
    for first in (0..longest).step_by(size * threads.max(4)) {
        let round = first..first + size * threads.max(4);
        let payloads = session.map(0..workers, |to| {
            let ordinals = by_id.chunks.ordinals(to);
            let [start, end] =
                [round.start, round.end].map(|at| scattered.below(ordinals.start + at.min(ordinals.len()) as u32));
            let mut payload = Vec::with_capacity((end - start) * size_of::<T>() + 1);
            order.locals[start..end]
                .iter()
                .for_each(|&local| payload.extend_from_slice(bytemuck::bytes_of(&values[local])));
            payload
        })?;
        let received = session.exchange(payloads)?;
        let received: Vec<_> = received.iter().map(|payload| items_of::<T>(payload)).collect();
        let mut taken = vec![0; workers];
        let pieces = pieces.by_ref().take(threads.max(4)).map(|(cells, owners)| {
            let starts = taken.clone();
            taken
                .iter_mut()
                .zip(0..)
                .for_each(|(taken, rank)| *taken += owners.iter().filter(|&&owner| owner == rank).count());
            (cells, owners, starts)
        });
        session.map(pieces, |(cells, owners, mut next)| {
            for (cell, &owner) in cells.iter_mut().zip(owners) {
                *cell = received[usize::from(owner)][next[usize::from(owner)]];
                next[usize::from(owner)] += 1;
            }
        })?;
    }
    let mut moved = Column::of(moved);
    moved.fill = column.fill;
    Ok(Some(moved))
}
