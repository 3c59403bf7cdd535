//! Moves a column to the ranks that hold its vertices' ids, where the vertices are scattered.

use bytemuck::Pod;

use crate::base::{Pages, Stop};
use crate::exec::Context;
use crate::runtime::{unzip_payload, zip_payload};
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
    let Some(handover) = &cx.graph.handover else { return Ok(None) };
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
    let mut moved = Column::of(handover.to_holders(session, column.values(session)?)?);
    moved.fill = column.fill;
    Ok(Some(moved))
}
