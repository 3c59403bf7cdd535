//! Moves a column to the ranks that hold its vertices' ids, where the vertices are scattered.

use bytemuck::Pod;

use crate::base::{Pages, Stop, mask_of, wide_mask_of};
use crate::exec::Context;
use crate::runtime::{items_of, list_members, take_front, unzip_payload, vectorised, zip_payload};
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
            let mut payload = vec![0; (end - start) * size_of::<T>() + 1];
            payload.pop();
            let (values, locals) = (values, &order.locals[start..end]);
            for (bytes, &local) in payload.chunks_exact_mut(size_of::<T>()).zip(locals) {
                bytes.copy_from_slice(bytemuck::bytes_of(&values[local]));
            }
            payload
        })?;
        let received = session.exchange(payloads)?;
        let received: Vec<_> = received.iter().map(|payload| items_of::<T>(payload)).collect();
        let pieces: Vec<_> = pieces.by_ref().take(threads.max(4)).collect();
        let masks = session.map(&pieces, |(_, owners)| masks_of_owners(owners, workers))?;
        let mut rest: Vec<&[T]> = received.iter().map(|values| &**values).collect();
        let pieces = pieces.into_iter().zip(masks).map(|((cells, _), masks)| {
            let parts = rest.iter_mut().zip(masks).map(|(rest, (mask, count))| (mask, take_front(rest, count)));
            (cells, parts.collect::<Vec<_>>())
        });
        session.map(pieces, |(cells, parts)| {
            let mut places = Vec::<u32>::new();
            for (mask, values) in parts {
                places.clear();
                list_members(0..mask.len(), |word| mask[word], &mut places);
                let (eights, rest) = places.as_chunks::<8>();
                for (&places, values) in eights.iter().zip(values.as_chunks::<8>().0) {
                    places.into_iter().zip(*values).for_each(|(place, value)| cells[place as usize] = value);
                }
                rest.iter().zip(&values[8 * eights.len()..]).for_each(|(&place, &value)| cells[place as usize] = value);
            }
        })?;
    }
    let mut moved = Column::of(moved);
    moved.fill = column.fill;
    Ok(Some(moved))
}

/// For each rank, a bitmap of the places that it has in `owners`, and their number.
fn masks_of_owners(owners: &[u16], workers: usize) -> Vec<(Vec<u64>, u32)> {
    let ((runs, rest), mut masks) = (owners.as_chunks::<64>(), Vec::new());
    vectorised(
        #[inline(always)]
        || {
            for rank in 0..workers as u16 {
                let (mut words, mut count) = (vec![mask_of(rest, |owner| owner == rank); runs.len() + 1], 0);
                for (word, run) in words.iter_mut().zip(runs) {
                    *word = wide_mask_of(run, |owner| owner == rank);
                }
                for word in &words {
                    count += word.count_ones();
                }
                masks.push((words, count));
            }
        },
    );
    masks
}
