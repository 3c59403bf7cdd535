//! One rank's part of a graph with its properties. It never changes, so versions and jobs share its pieces.

use std::sync::Arc;

use arrow_array::ArrayRef;
use gemel_engine::{
    Reservation, Stop,
    host::{Build, Engine, Graph, Merge, Placement},
};
use gemel_formats::limits;
use gemel_proto::v1::{self, IdKind, LoadOptions, Property};

use crate::{
    base::{listed, position_of, quoted},
    table::{Room, Store, batch, types},
    wire::convert,
};

/// What a graph passes on to its later versions and its views.
#[derive(Clone)]
pub(crate) struct Basis {
    /// It stays signed when the last negative id is gone.
    pub id_kind: IdKind,
    pub merge: Merge,
    pub default_weight: Option<f64>,
    pub placement: Placement,
    pub room: Room,
}

impl Basis {
    /// Without a kind of id yet.
    pub fn new(engine: &Arc<Engine>, options: &LoadOptions, placement: Placement) -> Self {
        let (merge, room) = (convert::merge(options.merge_weights()), Room::new(engine, &placement));
        Self { id_kind: IdKind::Unspecified, merge, default_weight: options.default_weight, placement, room }
    }
}

pub(crate) struct VertexColumn {
    pub name: String,
    /// For this rank's ids.
    pub values: ArrayRef,
    _held: Reservation,
}

impl VertexColumn {
    pub fn new(room: &Room, name: &str, values: ArrayRef) -> Result<Arc<Self>, Stop> {
        Ok(Arc::new(Self { _held: room.reserve(batch::array_bytes(&values))?, name: name.to_owned(), values }))
    }

    pub fn property(&self) -> Property {
        Property { name: self.name.clone(), r#type: types::property_type(self.values.data_type()).into() }
    }
}

#[derive(Clone)]
pub(crate) struct PropertyGraph {
    pub graph: Graph,
    pub basis: Basis,
    pub columns: Vec<Arc<VertexColumn>>,
    /// This rank's share, if the graph keeps rows.
    pub rows: Option<Arc<Store>>,
    pub edge_properties: Vec<Property>,
}

impl PropertyGraph {
    pub fn plain(graph: Graph, basis: Basis) -> Self {
        Self { graph, basis, columns: Vec::new(), rows: None, edge_properties: Vec::new() }
    }

    pub fn build(&self) -> Build {
        let info = self.graph.info();
        Build { directed: info.directed, weighted: info.weighted, merge: self.basis.merge }
    }

    /// The vertex property that a user means. `None` is `id`, which has no column.
    pub fn column(&self, name: &str) -> Result<Option<&Arc<VertexColumn>>, Stop> {
        let known = self.columns.iter().map(|column| &*column.name).chain(["id"]);
        let unknown = || {
            let (name, known) = (quoted(name), listed(known.clone()));
            Stop::invalid(format!("the graph has no vertex property {name}; the known ones are {known}"))
        };
        Ok(self.columns.get(position_of(name, known.clone()).ok_or_else(unknown)?))
    }

    /// This rank's share.
    pub fn describe(&self, rank: usize) -> v1::Graph {
        let mut graph = convert::graph(self.graph.info(), rank);
        let [in_memory, on_disk] = self.rows.as_ref().map_or([0; 2], |rows| rows.bytes());
        let in_memory = in_memory + self.columns.iter().map(|it| batch::array_bytes(&it.values) as u64).sum::<u64>();
        graph.memory_bytes += in_memory;
        graph.disk_bytes += on_disk;
        v1::Graph {
            id_kind: self.basis.id_kind.into(),
            edge_properties: self.edge_properties.clone(),
            vertex_properties: self.columns.iter().map(|column| column.property()).collect(),
            keeps_rows: self.rows.is_some(),
            property_bytes: in_memory + on_disk,
            ..graph
        }
    }
}

/// Refuses what cannot be the name of a new vertex property.
pub(crate) fn check_name(name: &str) -> Result<(), Stop> {
    let is_reserved = ["id", "vertex"].contains(&&*name.to_lowercase());
    if name.is_empty() || name.chars().count() > limits::NAME_CHARS || name.contains(char::is_control) || is_reserved {
        return Err(Stop::invalid(format!(
            "a property's name must have 1 to {} characters, none of them a control character, and be neither id nor \
             vertex, unlike {}",
            limits::NAME_CHARS,
            quoted(name)
        )));
    }
    Ok(())
}
