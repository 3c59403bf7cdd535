//! Batches of rows: the source, the target, the weight and then the edge properties. Without weights that column has no
//! type, and so takes no room.

use std::sync::{Arc, Mutex};

use arrow_array::{ArrayRef, BooleanArray, Float64Array, NullArray, RecordBatch, new_null_array};
use gemel_engine::{Stop, host::Session};
use gemel_proto::v1::Property;

use super::graph::PropertyGraph;
use crate::{
    base::{lock, quoted},
    table::{ABSENT, Room, Store, batch, types},
};

pub(crate) const WEIGHT: usize = 2;
pub(crate) const FIRST_PROPERTY: usize = 3;

pub(crate) fn of(
    [sources, targets]: [ArrayRef; 2],
    weights: Option<ArrayRef>,
    properties: impl IntoIterator<Item = (String, ArrayRef)>,
) -> Result<RecordBatch, Stop> {
    let weights = weights.unwrap_or_else(|| Arc::new(NullArray::new(sources.len())));
    let fixed = [("source", sources), ("target", targets), ("weight", weights)];
    batch::of(fixed.into_iter().map(|(name, values)| (name.to_owned(), values)).chain(properties))
}

pub(crate) fn blank(weighted: bool, properties: &[Property]) -> Result<RecordBatch, Stop> {
    conform(&of([(); 2].map(|()| batch::numbers(Vec::new())), None, [])?, weighted, properties)
}

pub(crate) fn ends(rows: &RecordBatch) -> Result<[&[u32]; 2], Stop> {
    Ok([batch::numbers_in(rows, 0)?, batch::numbers_in(rows, 1)?])
}

/// The values in the type of `property`.
pub(crate) fn typed(values: &ArrayRef, property: &Property) -> Result<ArrayRef, Stop> {
    types::cast(values, &types::of(property.r#type())).map_err(|value| {
        let (name, kind) = (quoted(&property.name), property.r#type().word());
        Stop::invalid(format!(
            "the property {name} has the type {kind}, which the value {} does not fit",
            quoted(&value)
        ))
    })
}

/// With exactly these properties, null where they are missing, and the weight 1 where a weighted graph's rows have none.
pub(crate) fn conform(rows: &RecordBatch, weighted: bool, properties: &[Property]) -> Result<RecordBatch, Stop> {
    let [sources, targets, weights, ..] = rows.columns() else { return Err(batch::malformed()) };
    let ones = || Arc::new(Float64Array::from_value(1.0, rows.num_rows())) as ArrayRef;
    let weights = weighted.then(|| if weights.data_type().is_null() { ones() } else { weights.clone() });
    let column = |property: &Property| {
        let values = match batch::columns(rows).skip(FIRST_PROPERTY).find(|column| column.0 == property.name) {
            Some((_, values)) => typed(&values, property)?,
            None => new_null_array(&types::of(property.r#type()), rows.num_rows()),
        };
        Ok((property.name.clone(), values))
    };
    of([sources.clone(), targets.clone()], weights, properties.iter().map(column).collect::<Result<Vec<_>, Stop>>()?)
}

/// Gives each row the ends that `rename` has for them. One that gets [`ABSENT`] is left out.
pub(crate) fn renumbered(rows: &RecordBatch, rename: impl Fn([u32; 2]) -> [u32; 2]) -> Result<RecordBatch, Stop> {
    let [sources, targets] = ends(rows)?;
    let renamed: Vec<[u32; 2]> =
        sources.iter().zip(targets).map(|(&source, &target)| rename([source, target])).collect();
    let [sources, targets]: [Vec<u32>; 2] = [0, 1].map(|end| renamed.iter().map(|ends| ends[end]).collect());
    let is_kept =
        arrow_buffer::BooleanBuffer::collect_bool(sources.len(), |row| sources[row].max(targets[row]) != ABSENT);
    batch::filter(&batch::with_keys(rows, [sources, targets].map(batch::numbers))?, &BooleanArray::new(is_kept, None))
}

/// Collective: this rank's share of the rows that a graph keeps, or else of its merged edges.
pub(crate) fn of_graph(session: &Session, graph: &PropertyGraph) -> Result<Arc<Store>, Stop> {
    if let Some(rows) = &graph.rows {
        return Ok(rows.clone());
    }
    let writer = Writer::new(&graph.basis.room, graph.graph.info().directed);
    graph.graph.export_edges(session, |ends, weights| {
        let ends = [0, 1].map(|end| batch::numbers(ends.iter().skip(end).step_by(2).copied().collect()));
        writer.push(of(ends, weights.map(|weights| Arc::new(Float64Array::from(weights.to_vec())) as _), [])?)
    })?;
    writer.finish()
}

/// Stores rows that have the same columns. Any number of threads may add to it.
pub(crate) struct Writer {
    store: Store,
    directed: bool,
    /// Small batches wait to be joined, so that many updates do not leave many of them.
    small: Mutex<(Vec<RecordBatch>, usize)>,
}

impl Writer {
    pub fn new(room: &Room, directed: bool) -> Self {
        Self { store: Store::new(room), directed, small: Mutex::default() }
    }

    /// An undirected row gets the smaller id as its source.
    pub fn push(&self, mut rows: RecordBatch) -> Result<(), Stop> {
        let [sources, targets] = ends(&rows)?;
        if !self.directed && sources.iter().zip(targets).any(|(source, target)| source > target) {
            rows = renumbered(&rows, |[a, b]| [a.min(b), a.max(b)])?;
        }
        let bytes = batch::bytes(&rows);
        if bytes >= batch::BYTES / 8 {
            return self.store_all(&[rows]);
        }
        let mut small = lock(&self.small);
        small.0.extend((rows.num_rows() > 0).then_some(rows));
        small.1 += bytes;
        if small.1 < batch::BYTES / 4 { Ok(()) } else { self.store_all(&std::mem::take(&mut *small).0) }
    }

    fn store_all(&self, batches: &[RecordBatch]) -> Result<(), Stop> {
        if batches.is_empty() {
            return Ok(());
        }
        batch::cut(&batch::concat(batches)?).into_iter().try_for_each(|rows| self.store.push(rows).map(drop))
    }

    pub fn finish(self) -> Result<Arc<Store>, Stop> {
        self.store_all(&lock(&self.small).0)?;
        Ok(Arc::new(self.store))
    }
}
