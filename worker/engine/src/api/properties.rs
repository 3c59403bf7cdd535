//! Vertex properties, which the host keeps and an algorithm reads as columns.

use bytemuck::Pod;

use crate::base::{Pages, Stop, Value};
use crate::exec::{Context, all_vertices, vertex_map};
use crate::runtime::Session;
use crate::storage::Column;

/// The vertices grouped by the values of a property. See [`Job::property_groups`](crate::Job::property_groups).
#[non_exhaustive]
pub struct Groups {
    /// Each vertex's place in `values`, or [`Self::NULL`].
    pub labels: Column<u32>,
    /// The distinct values in ascending order, the same on every rank. A timestamp is its ISO 8601 text.
    pub values: Vec<Value>,
}

impl Groups {
    /// The label of a vertex whose value is null.
    pub const NULL: u32 = u32::MAX;
}

/// Where a job gets vertex properties. Both calls are collective, and give one item for each id that the rank holds, in
/// id order.
pub trait Properties {
    /// A property of numbers, with NaN for null.
    fn reals(&self, session: &Session, name: &str) -> Result<Vec<f64>, Stop>;

    /// The labels and the values of [`Groups`].
    fn groups(&self, session: &Session, name: &str) -> Result<(Vec<u32>, Vec<Value>), Stop>;
}

pub(super) struct NoProperties;

impl Properties for NoProperties {
    fn reals(&self, _: &Session, name: &str) -> Result<Vec<f64>, Stop> {
        Err(unknown(name))
    }

    fn groups(&self, _: &Session, name: &str) -> Result<(Vec<u32>, Vec<Value>), Stop> {
        Err(unknown(name))
    }
}

fn unknown(name: &str) -> Stop {
    Stop::invalid(format!("the graph has no vertex property {name:?}"))
}

/// Collective: a column of the values that each rank has for the ids that it holds.
pub(super) fn column_in_id_order<T: Pod + Send + Sync>(cx: &Context, own: &[T]) -> Result<Column<T>, Stop> {
    let (session, range) = (cx.session, cx.graph.by_id.chunks.ordinals(cx.session.rank()));
    if own.len() != range.len() {
        return Err(Stop::internal("a property needs one value for each of the rank's ids"));
    }
    let _held = session.reserve(size_of_val(own) as u64)?;
    if let Some(handover) = &cx.graph.handover {
        let mut held = Pages::<T>::unfilled(session.budget(), own.len())?;
        range.zip(own).for_each(|(ordinal, &value)| held[cx.graph.by_id.local(ordinal)] = value);
        return handover.to_owners(session, &held).map(Column::of);
    }
    let mut column = cx.column(T::zeroed());
    vertex_map(cx, &all_vertices(cx), &mut column, |vertex, value| {
        *value = own[(vertex.ordinal() - range.start) as usize]
    })?;
    Ok(column)
}
