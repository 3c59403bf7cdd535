//! Moves a column to the ranks that hold its vertices' ids, where the vertices are scattered.

use std::any::TypeId;

use bytemuck::{Pod, cast};

use crate::base::{Bitmap, Ordinal, Pages, Scalar, Stop, commonest, mask_of};
use crate::exec::Context;
use crate::partition::{Handover, Local};
use crate::runtime::{unzip_payload, vectorised, zip_payload};
use crate::storage::Column;

const SAMPLES: usize = 64;
/// Labels travel one by one if at most one in this many is not the giant's.
const FEW_OTHERS: usize = 16;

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
    moved_by(cx, column, |handover, values| handover.to_holders(cx.session, values))
}

/// [`moved_to_id_owners`] for distances up to `farthest`. Whole ones travel in as few bytes as that needs.
pub(super) fn moved_distances<T: Scalar>(
    cx: &Context,
    distances: &Column<T>,
    farthest: f64,
) -> Result<Option<Column<T>>, Stop> {
    if TypeId::of::<T>() != TypeId::of::<u32>() || farthest > i16::MAX.into() {
        return moved_to_id_owners(cx, distances);
    }
    // The sign fills the upper bits again, which brings back the value of a vertex that is not reached.
    let (session, whole, back) = (cx.session, cast::<T, i32>, cast::<i32, T>);
    moved_by(cx, distances, |handover, values| match farthest > i8::MAX.into() {
        true => handover.to_holders_as(session, values, |hops| whole(hops) as i16, |hops| back(hops.into())),
        false => handover.to_holders_as(session, values, |hops| whole(hops) as i8, |hops| back(hops.into())),
    })
}

/// [`moved_to_id_owners`] for labels. Where one group has nearly all vertices, only the labels of the others travel.
pub(super) fn moved_labels(cx: &Context, mut labels: Column<Ordinal>) -> Result<Column<Ordinal>, Stop> {
    if cx.graph.handover.is_none() {
        return Ok(labels);
    }
    let (session, size) = (cx.session, cx.session.tuning().piece_vertices);
    let values = labels.values_mut(session)?;
    let giant = commonest(session.gather_values(likely_giant(values))?.into_iter());
    let mut others = Bitmap::unfilled(session.budget(), values.len())?;
    session.map(others.chunks_mut(size / 64).zip(values.chunks(size)), |(words, labels)| {
        vectorised(
            #[inline(always)]
            || {
                for (word, labels) in words.iter_mut().zip(labels.chunks(64)) {
                    let has_others = labels.iter().fold(false, |any, &label| any | (label != giant));
                    *word = if has_others { mask_of(labels, |label| label != giant) } else { 0 };
                }
            },
        )
    })?;
    if session.any(others.count() > values.len() / FEW_OTHERS)? {
        return Ok(moved_to_id_owners(cx, &labels)?.unwrap_or(labels));
    }
    // A rank holds as many ids as it owns vertices, so the same array serves.
    let taken = others.members::<Local>().map(|local| (local, std::mem::replace(&mut values[local], giant)));
    let payloads = address(cx, taken);
    deliver(cx, payloads, |local, label| values[local] = label)?;
    Ok(labels)
}

/// The commonest of some `labels`.
pub(super) fn likely_giant(labels: &[Ordinal]) -> Ordinal {
    commonest(labels.iter().copied().step_by(labels.len() / SAMPLES + 1))
}

/// Collective. A column that is not sparse on all ranks goes by `move_all`.
fn moved_by<T: Pod + Send + Sync>(
    cx: &Context,
    column: &Column<T>,
    move_all: impl FnOnce(&Handover, &[T]) -> Result<Pages<T>, Stop>,
) -> Result<Option<Column<T>>, Stop> {
    let Some(handover) = &cx.graph.handover else { return Ok(None) };
    if !cx.session.any(!column.is_sparse())? {
        let mut moved = Column::new(cx.graph.by_id.chunks.len(), column.fill);
        let payloads = address(cx, column.sparse.iter().map(|(&local, &value)| (local, value)));
        deliver(cx, payloads, |local, value| moved.set(local, value))?;
        return Ok(Some(moved));
    }
    let mut moved = Column::of(move_all(handover, column.values(cx.session)?)?);
    moved.fill = column.fill;
    Ok(Some(moved))
}

/// For each rank, a payload with those of some `values` whose ids it holds.
fn address<T: Pod>(cx: &Context, values: impl Iterator<Item = (Local, T)>) -> Vec<Vec<u8>> {
    let mut by_holder = vec![(Vec::new(), Vec::new()); cx.session.workers()];
    for (local, value) in values {
        let ordinal = cx.graph.vertices.ordinal(local);
        by_holder[cx.graph.by_id.chunks.owner_of_ordinal(ordinal)].extend([(value, ordinal)]);
    }
    by_holder.iter().map(|(values, ordinals)| zip_payload(values, ordinals)).collect()
}

/// Collective: hands `take` the values that were addressed to this rank, with its numbers for their ids.
fn deliver<T: Pod>(cx: &Context, payloads: Vec<Vec<u8>>, mut take: impl FnMut(Local, T)) -> Result<(), Stop> {
    for payload in cx.session.exchange(payloads)? {
        let (values, ordinals) = unzip_payload::<T, u32>(&payload);
        ordinals.iter().zip(values.iter()).for_each(|(&ordinal, &value)| take(cx.graph.by_id.local(ordinal), value));
    }
    Ok(())
}
