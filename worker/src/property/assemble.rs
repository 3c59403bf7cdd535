//! Makes a graph's vertex columns from values that lie anywhere, in any order.

use std::sync::Arc;

use arrow_array::{Array, RecordBatch, new_null_array};
use arrow_select::interleave::interleave;
use gemel_engine::{
    Stop,
    host::{Graph, Session},
};
use gemel_proto::v1::Property;

use super::{directory::owners, graph::VertexColumn};
use crate::table::{
    Room, Store,
    batch::{self, failed},
    collective, types,
};

/// A piece for [`assemble`] that sets nothing.
pub(crate) fn blank_values() -> Result<RecordBatch, Stop> {
    batch::of([("vertex", batch::numbers(Vec::new()))])
}

/// Collective. Each piece has ordinals, and values of some of the `properties`. Of two values for one cell, that from
/// the later place or row counts. A number that is no ordinal is passed over.
pub(crate) fn assemble(
    session: &Session,
    (graph, room): (&Graph, &Room),
    properties: &[Property],
    pieces: impl Iterator<Item = Result<RecordBatch, Stop>>,
) -> Result<Vec<Arc<VertexColumn>>, Stop> {
    if properties.is_empty() {
        return Ok(Vec::new());
    }
    let (owner, own) = (owners(session, graph), graph.ordinals_of(session.rank()));
    let (arrived, mut order) = (Store::new(room), Vec::new());
    collective::for_each(session, pieces, &blank_values()?, |piece| {
        let ordinals = batch::numbers_in(&piece, 0)?;
        for piece in collective::route(session, &piece, |row| owner(ordinals[row]))? {
            if piece.num_rows() > 0 {
                order.push((batch::place(&piece).to_owned(), arrived.push(piece)?));
            }
        }
        Ok(())
    })?;
    order.sort();

    let column = |property: &Property| {
        let (kind, mut bytes) = (types::of(property.r#type()), 16 * own.len());
        let mut held = room.reserve(bytes)?;
        let (mut sources, mut cells) = (vec![new_null_array(&kind, 1)], vec![(0, 0); own.len()]);
        for (_, number) in &order {
            let piece = arrived.get(*number)?;
            let Some((_, values)) = batch::columns(&piece).skip(1).find(|column| column.0 == property.name) else {
                continue;
            };
            for (row, ordinal) in batch::numbers_in(&piece, 0)?.iter().enumerate() {
                cells[(ordinal - own.start) as usize] = (sources.len(), row);
            }
            bytes += batch::array_bytes(&values);
            held.resize(bytes as u64)?;
            sources.push(types::cast(&values, &kind).map_err(|_| batch::malformed())?);
        }
        let values =
            interleave(&sources.iter().map(|it| &**it).collect::<Vec<&dyn Array>>(), &cells).map_err(failed)?;
        session.checkpoint()?;
        VertexColumn::new(room, &property.name, values)
    };
    properties.iter().map(column).collect()
}
