//! Tells each rank which vertices the numbering has given it, and their ids.

use super::devices::Devices;
use super::numbering::Numbering;
use super::ordinals::Directory;
use crate::base::{Pages, Stop};
use crate::graph::{IdList, Permutation, Scattered, Vertices};
use crate::partition::{Handover, Homes, Local, Mentions};
use crate::plan::{OrderChoice, VertexOrder};
use crate::runtime::Session;

/// This rank's vertices, and what computes for them.
pub(crate) struct Placed {
    pub vertices: Vertices,
    /// The ids, where the vertices are scattered.
    pub by_id: Option<Vertices>,
    pub order: OrderChoice,
    pub devices: Devices,
    pub first_on_device: u32,
}

/// Collective. `homes` are those of the numbering's `globals`.
pub(crate) fn place(
    session: &Session,
    (numbering, homes): (&Numbering, &Homes),
    directory: Directory,
    devices: Devices,
) -> Result<Placed, Stop> {
    let &Numbering { ref chunks, order, first_on_device, is_scattered, .. } = numbering;
    let (budget, kind, range) = (session.budget(), directory.kind, chunks.ordinals(session.rank()));
    let (mut permutation, mut scattered) = (None, None);
    if let Some(globals) = numbering.globals.as_deref().filter(|_| order.order != VertexOrder::Ids) {
        permutation = Some(if is_scattered {
            let mut ordinals =
                Mentions::scatter(session, &Homes::of_globals(chunks), globals, |at| homes.own().start + at as u32)?;
            ordinals.truncate(chunks.len());
            let own = scattered.insert(Scattered::new(budget, chunks, &ordinals)?);
            Permutation::new(budget, ordinals, |ordinal| own.below(ordinal))?
        } else {
            let mut locals: Pages<Local> = homes.copy(session, bytemuck::cast_slice(globals), range.clone())?;
            locals.iter_mut().for_each(|local| local.0 -= chunks.start().0);
            let mut ordinals = Pages::unfilled(budget, chunks.len())?;
            locals.iter().zip(range).for_each(|(&local, ordinal)| ordinals[local] = ordinal);
            Permutation { locals, ordinals }
        });
    }
    let make = |ids, permutation, scattered| Vertices {
        ids,
        chunks: chunks.clone(),
        kind,
        permutation,
        partition_ends: numbering.partition_ends.clone(),
        scattered,
        is_in_search_order: false,
    };
    let ids = directory.into_chunk(session, chunks)?;
    let (vertices, by_id) = match is_scattered {
        true => (make(IdList::Consecutive(0), permutation, scattered), Some(make(ids, None, None))),
        false => (make(ids, permutation, None), None),
    };
    Ok(Placed { vertices, by_id, order, devices, first_on_device })
}

/// Collective, once the local numbers are final: numbers the ids in the order in which their vertices' values will arrive.
pub(super) fn hand_over(session: &Session, vertices: &Vertices, by_id: &mut Vertices) -> Result<Handover, Stop> {
    let ordinals = vertices.permutation.as_ref().map_or(&[][..], |order| &order.ordinals);
    let (handover, first) = (Handover::new(session, &vertices.chunks, ordinals)?, by_id.first_ordinal());
    let arrived = handover.to_holders(session, ordinals)?;
    by_id.permutation = Some(Permutation::new(session.budget(), arrived, |ordinal| (ordinal - first) as usize)?);
    Ok(handover)
}
