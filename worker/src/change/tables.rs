//! A change as its log has it: tables of ids, of which each rank has any share.

use arrow_array::RecordBatch;
use gemel_engine::Stop;
use gemel_formats::limits;
use gemel_proto::{
    store::{Commit, LogFrame, log_frame::Kind},
    v1::Property,
};
use prost::Message;

use crate::table::{Room, Store, batch};

/// A graph's properties.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Schema {
    pub edges: Vec<Property>,
    pub vertices: Vec<Property>,
}

impl Schema {
    pub fn check(&self) -> Result<(), Stop> {
        match self.edges.len().max(self.vertices.len()) {
            ..=limits::PROPERTIES => Ok(()),
            _ => Err(Stop::invalid(format!(
                "a graph's edges and vertices may each have {} properties at most",
                limits::PROPERTIES
            ))),
        }
    }
}

pub(crate) struct Tables {
    pub removed_pairs: Store,
    pub removed_vertices: Store,
    pub added_rows: Store,
    /// Vertices, with values of some properties.
    pub vertices: Store,
    /// The graph's, after the change.
    pub schema: Schema,
    /// For a saved result, the vertex properties that it replaces. It adds no vertices.
    pub saved: Vec<String>,
}

impl Tables {
    pub fn new(room: &Room, schema: Schema) -> Self {
        let [removed_pairs, removed_vertices, added_rows, vertices] = [(); 4].map(|()| Store::new(room));
        Self { removed_pairs, removed_vertices, added_rows, vertices, schema, saved: Vec::new() }
    }

    /// As encoded frames of a log.
    pub fn frames(&self) -> impl Iterator<Item = Result<Vec<u8>, Stop>> {
        let kinds: [(_, fn(_) -> Kind); 4] = [
            (&self.removed_pairs, Kind::RemovedPairs),
            (&self.removed_vertices, Kind::RemovedVertices),
            (&self.added_rows, Kind::AddedRows),
            (&self.vertices, Kind::Vertices),
        ];
        let frame = |kind: fn(_) -> Kind, table: RecordBatch| {
            Ok(LogFrame { kind: Some(kind(batch::encode(&table)?.into())) }.encode_to_vec())
        };
        kinds.into_iter().flat_map(move |(store, kind)| store.batches().map(move |table| frame(kind, table?)))
    }

    /// Takes a frame of a log back. Returns the commit, if it is that, which makes the change whole.
    pub fn add_frame(&mut self, frame: bytes::Bytes) -> Result<Option<Commit>, Stop> {
        let (store, table) = match LogFrame::decode(frame).ok().and_then(|it| it.kind).ok_or_else(batch::malformed)? {
            Kind::RemovedPairs(table) => (&self.removed_pairs, table),
            Kind::RemovedVertices(table) => (&self.removed_vertices, table),
            Kind::AddedRows(table) => (&self.added_rows, table),
            Kind::Vertices(table) => (&self.vertices, table),
            Kind::Commit(commit) => {
                let graph = commit.graph.clone().unwrap_or_default();
                self.schema = Schema { edges: graph.edge_properties, vertices: graph.vertex_properties };
                self.saved.clone_from(&commit.saved_properties);
                return Ok(Some(commit));
            }
        };
        store.push(batch::decode(&table)?).map(|_| None)
    }
}
