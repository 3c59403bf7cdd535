//! A result's rows as Arrow batches, and the vertex properties that are added to them.

use arrow_array::{ArrayRef, RecordBatch};
use gemel_engine::{Answer, Reservation, Stop, host::Session};
use gemel_proto::v1::{IdKind, RowBatch};

use super::{
    directory::{own_values, values_at},
    graph::PropertyGraph,
};
use crate::{
    table::{ABSENT, IdIndex, batch, ids, wire},
    wire::columns,
};

/// This rank's rows of a result, in at least one batch. `option` names what needs them to be keyed by vertex.
pub(crate) fn result_batches<'a>(
    answer: &'a Answer,
    option: &str,
    most_columns: usize,
) -> Result<impl Iterator<Item = Result<RecordBatch, Stop>> + use<'a>, Stop> {
    if columns::batch(answer.rows(0..0)?).columns.first().is_none_or(|key| key.name != "vertex") {
        return Err(Stop::unsuitable(format!("{option} needs a result that is keyed by vertex, and this one is not")));
    }
    Ok((0..answer.row_count().max(1)).step_by(batch::ROWS).map(move |start| {
        let rows = columns::batch(answer.rows(start..start + batch::ROWS)?);
        let arrays = rows.columns.iter().take(most_columns).map(|it| Ok((&*it.name, wire::array(it, rows.rows)?)));
        batch::of(arrays.collect::<Result<Vec<_>, Stop>>()?)
    }))
}

/// Properties for the vertices in this rank's rows of a result. They are copied, so the result outlives its graph.
pub(crate) struct Joined {
    kind: IdKind,
    vertices: IdIndex,
    values: RecordBatch,
    _held: Reservation,
}

impl Joined {
    /// Collective.
    pub fn new(session: &Session, graph: &PropertyGraph, answer: &Answer, names: &[String]) -> Result<Self, Stop> {
        let (kind, room) = (graph.basis.id_kind, &graph.basis.room);
        let vertices = batch::concat(&result_batches(answer, "--with", 1)?.collect::<Result<Vec<_>, _>>()?)?;
        let vertices = IdIndex::new(room, ids::cast(vertices.column(0), kind)?)?;
        let columns =
            names.iter().map(|name| Ok(graph.column(name)?.map(|it| &**it))).collect::<Result<Vec<_>, Stop>>()?;
        let own: Vec<ArrayRef> = columns.iter().map(|&column| own_values(graph, column)).collect::<Result<_, _>>()?;
        let names = columns.iter().map(|column| column.map_or("id", |column| &column.name));
        let values = batch::of(names.zip(values_at(session, graph, &own, vertices.ids())?))?;
        Ok(Self { kind, vertices, _held: room.reserve(batch::bytes(&values))?, values })
    }

    pub fn bytes(&self) -> u64 {
        (batch::bytes(&self.values) + batch::array_bytes(self.vertices.ids()) + 16 * self.values.num_rows()) as u64
    }

    pub fn add_to(&self, rows: &mut RowBatch) -> Result<(), Stop> {
        let vertices = wire::array(rows.columns.first().ok_or_else(batch::malformed)?, rows.rows)?;
        let positions = self.vertices.positions(&ids::cast(&vertices, self.kind)?);
        if positions.contains(&ABSENT) {
            return Err(Stop::internal("a result has a vertex that it did not list"));
        }
        for (name, values) in batch::columns(&batch::take(&self.values, positions)?) {
            let mut column = wire::column(name, &values, name == "id");
            while rows.columns.iter().any(|taken| taken.name == column.name) {
                column.name += "_2";
            }
            rows.columns.push(column);
        }
        Ok(())
    }
}
