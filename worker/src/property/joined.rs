//! A result's rows as Arrow batches, and the vertex properties that are added to them.

use arrow_array::{ArrayRef, RecordBatch};
use gemel_engine::{Algorithm, Answer, Reservation, Stop, host::Session};
use gemel_proto::v1::{Column, IdKind, RowBatch};

use super::{
    directory::{own_values, values_at},
    graph::PropertyGraph,
};
use crate::{
    table::{ABSENT, IdIndex, batch, collective, ids, wire},
    wire::columns,
};

const VERTEX: &str = "vertex";
/// The keys that hold a result's vertices.
const VERTEX_KEYS: [&str; 3] = [VERTEX, "source", "target"];

/// Refuses to save a result whose first key is not the vertex.
pub(crate) fn check_savable(first_key: Option<&str>) -> Result<(), Stop> {
    match first_key {
        Some(VERTEX) => Ok(()),
        _ => Err(Stop::unsuitable("--save needs a result that is keyed by vertex, and this one is not")),
    }
}

/// This rank's rows of a result, in at least one batch.
fn row_batches(answer: &Answer) -> impl Iterator<Item = Result<RowBatch, Stop>> {
    let starts = (0..answer.row_count().max(1)).step_by(batch::ROWS);
    starts.map(|start| answer.rows(start..start + batch::ROWS).map(columns::batch))
}

/// Likewise, for Arrow.
pub(crate) fn result_batches(answer: &Answer) -> impl Iterator<Item = Result<RecordBatch, Stop>> {
    row_batches(answer).map(|rows| {
        let rows = rows?;
        let arrays = rows.columns.iter().map(|it| Ok((&*it.name, wire::array(it, rows.rows)?)));
        batch::of(arrays.collect::<Result<Vec<_>, Stop>>()?)
    })
}

/// Each key that holds vertices, with its ids.
fn vertex_keys(rows: &RowBatch, kind: IdKind) -> Result<Vec<(String, ArrayRef)>, Stop> {
    let keys = rows.columns.iter().take(rows.key_count()).filter(|key| VERTEX_KEYS.contains(&&*key.name));
    keys.map(|key: &Column| Ok((key.name.clone(), ids::cast(&wire::array(key, rows.rows)?, kind)?))).collect()
}

/// Properties for the vertices in this rank's rows of a result. They are copied, so the result outlives its graph.
pub(crate) struct Joined {
    kind: IdKind,
    vertices: IdIndex,
    values: RecordBatch,
    _held: Reservation,
}

impl Joined {
    /// Refuses, before it runs, an algorithm whose rows are not about vertices.
    pub fn check(algorithm: &Algorithm) -> Result<(), Stop> {
        match algorithm.keys.iter().any(|key| VERTEX_KEYS.contains(key)) {
            true => Ok(()),
            false => Err(Stop::unsuitable(format!(
                "--with needs rows of vertices or pairs, unlike those of {}",
                algorithm.name
            ))),
        }
    }

    /// Collective.
    pub fn new(session: &Session, graph: &PropertyGraph, answer: &Answer, names: &[String]) -> Result<Self, Stop> {
        let (kind, room) = (graph.basis.id_kind, &graph.basis.room);
        let (mut pieces, mut held, mut bytes) = (Vec::new(), room.reserve(0)?, 0);
        for rows in row_batches(answer) {
            for (_, ids) in vertex_keys(&rows?, kind)? {
                let piece = batch::of([("", collective::own_distinct(&ids)?)])?;
                bytes += 3 * batch::bytes(&piece) as u64;
                held.resize(bytes)?;
                pieces.push(piece);
            }
        }
        let vertices = IdIndex::new(room, collective::own_distinct(batch::concat(&pieces)?.column(0))?)?;
        drop((pieces, held));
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

    /// The rows of pairs get `source_P` and `target_P` for each property P.
    pub fn add_to(&self, rows: &mut RowBatch) -> Result<(), Stop> {
        for (key, ids) in vertex_keys(rows, self.kind)? {
            let positions = self.vertices.positions(&ids);
            if positions.contains(&ABSENT) {
                return Err(Stop::internal("a result has a vertex that it did not list"));
            }
            let prefix = if key == VERTEX { String::new() } else { key + "_" };
            for (name, values) in batch::columns(&batch::take(&self.values, positions)?) {
                let mut column = wire::column(&format!("{prefix}{name}"), &values, name == "id");
                while rows.columns.iter().any(|taken| taken.name == column.name) {
                    column.name += "_2";
                }
                rows.columns.push(column);
            }
        }
        Ok(())
    }
}
