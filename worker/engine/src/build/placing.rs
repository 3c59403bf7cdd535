//! Tells each rank which vertices the numbering has given it, and their ids.

use super::devices::Devices;
use super::numbering::Numbering;
use super::ordinals::Directory;
use crate::base::{Pages, Stop};
use crate::graph::{IdList, Permutation, Scattered, Vertices};
use crate::partition::{Global, Homes, Local, Mentions};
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
        let of_range: Pages<Global> = homes.copy(session, bytemuck::cast_slice(globals), range.clone())?;
        let mut locals = Pages::unfilled(budget, chunks.len())?;
        let mut ordinals;
        if is_scattered {
            ordinals =
                Mentions::scatter(session, &Homes::of_globals(chunks), globals, |at| homes.own().start + at as u32)?;
            ordinals.truncate(chunks.len());
            let own = scattered.insert(Scattered::new(budget, chunks, &ordinals, &of_range)?);
            ordinals.iter().zip(0..).for_each(|(&ordinal, local)| locals[own.below(ordinal)] = Local(local));
        } else {
            locals.iter_mut().zip(of_range.iter()).for_each(|(local, &global)| *local = global - chunks.start());
            drop(of_range);
            ordinals = Pages::unfilled(budget, chunks.len())?;
            locals.iter().zip(range).for_each(|(&local, ordinal)| ordinals[local] = ordinal);
        }
        permutation = Some(Permutation { locals, ordinals });
    }
    let make = |ids, permutation, scattered| Vertices {
        ids,
        chunks: chunks.clone(),
        kind,
        permutation,
        partition_ends: numbering.partition_ends.clone(),
        scattered,
    };
    let ids = directory.into_chunk(session, chunks)?;
    let (vertices, by_id) = match is_scattered {
        true => (make(IdList::Consecutive(0), permutation, scattered), Some(make(ids, None, None))),
        false => (make(ids, permutation, None), None),
    };
    Ok(Placed { vertices, by_id, order, devices, first_on_device })
}
