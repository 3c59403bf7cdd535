//! A view, checked against the graph that it is a view of.

use std::sync::Arc;

use arrow_schema::DataType;
use gemel_engine::{
    Stop,
    host::{Build, Merge},
};
use gemel_proto::v1::{IdKind, MergeWeights, PropertyType, View};
use prost::Message;

use crate::{
    base::{listed, position_of, quoted},
    condition::{Condition, Input, names_in},
    property::{
        PropertyGraph, VertexColumn,
        rows::{FIRST_PROPERTY, WEIGHT},
    },
    table::{ids, types},
    wire::convert,
};

const EDGES_WHERE: &str = "--edges-where";
const VERTICES_WHERE: &str = "--vertices-where";
const ENDS: [&str; 2] = ["source", "target"];
const MOST_BYTES: usize = 1 << 20;

/// Where an edge's condition gets a column.
#[derive(Clone)]
pub(super) enum Origin {
    /// A column of the rows.
    Row(usize),
    /// A vertex property, or `id`, of the source or the target.
    End(usize, Option<Arc<VertexColumn>>),
}

pub(crate) struct Plan {
    pub(super) view: View,
    /// Each condition has the origins of the columns that it reads.
    pub(super) edges: Option<(Condition, Vec<Origin>)>,
    pub(super) vertices: Option<(Condition, Vec<Option<Arc<VertexColumn>>>)>,
    /// The column of the rows that takes the place of the weight.
    pub(super) weight: Option<usize>,
    pub(super) build: Build,
    /// Whether the view is the graph itself.
    pub is_whole: bool,
    pub warning: Option<&'static str>,
}

impl Plan {
    /// It needs no other rank.
    pub fn new(parent: &PropertyGraph, view: Option<&View>) -> Result<Self, Stop> {
        let (view, own) = (view.cloned().unwrap_or_default(), parent.build());
        if view.encoded_len() > MOST_BYTES {
            return Err(Stop::invalid(format!("a view may have at most {MOST_BYTES} bytes, with its parameters")));
        }
        let merge = match MergeWeights::try_from(view.merge_weights) {
            Ok(MergeWeights::Unspecified) => own.merge,
            Ok(rule) => convert::merge(rule),
            Err(_) => return Err(Stop::invalid("this server does not know the chosen --merge-weights")),
        };
        let weight =
            (!view.weight_property.is_empty()).then(|| weight_column(parent, &view.weight_property)).transpose()?;
        let weighted = own.weighted || weight.is_some() || merge == Merge::Sum;
        let build = Build { directed: own.directed && !view.undirected, weighted, merge };

        let columns: Vec<_> = [None].into_iter().chain(parent.columns.iter().cloned().map(Some)).collect();
        let inputs: Vec<_> = columns.iter().map(|column| vertex_input(parent, "", column.as_deref())).collect();
        let vertices = Condition::new((VERTICES_WHERE, &view.vertices_where), &view.parameters, &inputs)?;
        let vertices = vertices.map(|condition| with_origins(condition, &columns));
        let (inputs, origins): (Vec<_>, Vec<_>) = edge_inputs(parent, &columns).unzip();
        let edges = Condition::new((EDGES_WHERE, &view.edges_where), &view.parameters, &inputs)?;
        let edges = edges.map(|condition| with_origins(condition, &origins));

        let is_same = merge == own.merge && build.directed == own.directed && !(view.reverse && own.directed);
        let is_whole = is_same && edges.is_none() && vertices.is_none() && weight.is_none();
        let warning = (merge != own.merge && parent.rows.is_none() && build.directed == own.directed).then_some(
            "the graph keeps no rows, so its repeated edges were merged when it was loaded; --merge-weights needs a load \
             with --edge-properties",
        );
        Ok(Self { view, edges, vertices, weight, build, is_whole, warning })
    }

    /// The vertex properties that the conditions read.
    pub(super) fn columns(&self) -> impl Iterator<Item = &Arc<VertexColumn>> {
        let of_ends = self.edges.iter().flat_map(|edges| &edges.1).filter_map(|origin| match origin {
            Origin::End(_, column) => column.as_ref(),
            Origin::Row(_) => None,
        });
        of_ends.chain(self.vertices.iter().flat_map(|vertices| vertices.1.iter().flatten()))
    }
}

fn with_origins<T: Clone>(condition: Condition, all: &[T]) -> (Condition, Vec<T>) {
    let origins = condition.reads.iter().map(|&at| all[at].clone()).collect();
    (condition, origins)
}

fn vertex_input(parent: &PropertyGraph, end: &'static str, column: Option<&VertexColumn>) -> Input {
    let (name, kind) = match (column, parent.basis.id_kind) {
        (Some(column), _) => (&*column.name, column.values.data_type().clone()),
        (None, IdKind::Unsigned) => ("id", types::WIDE),
        (None, kind) => ("id", ids::data_type(kind)),
    };
    Input { end, name: name.to_owned(), kind }
}

fn edge_inputs(parent: &PropertyGraph, columns: &[Option<Arc<VertexColumn>>]) -> impl Iterator<Item = (Input, Origin)> {
    let of_row = |column, name: &str, kind| (Input { end: "", name: name.to_owned(), kind }, Origin::Row(column));
    let weight = parent.graph.info().weighted.then(|| of_row(WEIGHT, "weight", DataType::Float64));
    let properties = (FIRST_PROPERTY..).zip(&parent.edge_properties);
    let properties = properties.map(move |(column, it)| of_row(column, &it.name, types::of(it.r#type())));
    let of_ends = ENDS.into_iter().enumerate().flat_map(move |(side, end)| {
        columns
            .iter()
            .map(move |column| (vertex_input(parent, end, column.as_deref()), Origin::End(side, column.clone())))
    });
    weight.into_iter().chain(properties).chain(of_ends)
}

fn weight_column(parent: &PropertyGraph, name: &str) -> Result<usize, Stop> {
    let names = parent.edge_properties.iter().map(|property| &*property.name);
    match position_of(name, names.clone()).map(|at| (at, parent.edge_properties[at].r#type())) {
        Some((at, PropertyType::Integer | PropertyType::Real | PropertyType::Unspecified)) => Ok(FIRST_PROPERTY + at),
        Some((_, other)) => {
            Err(Stop::invalid(format!("--weight-property needs numbers, but {} is {}", quoted(name), other.word())))
        }
        None if name == "weight" && parent.graph.info().weighted => Ok(WEIGHT),
        None => {
            let (name, known) = (quoted(name), listed(names));
            Err(Stop::invalid(format!("the graph has no edge property {name}; the known ones are {known}")))
        }
    }
}

/// The edge properties and the vertex properties that a view names, which a load must keep for it. It needs no graph.
pub fn properties_named(view: &View) -> Result<[Vec<String>; 2], Stop> {
    let (mut of_edges, mut of_vertices) = (vec![view.weight_property.clone()], Vec::new());
    for mut parts in names_in((EDGES_WHERE, &view.edges_where))? {
        (if parts.len() > 1 { &mut of_vertices } else { &mut of_edges }).extend(parts.pop());
    }
    of_vertices
        .extend(names_in((VERTICES_WHERE, &view.vertices_where))?.into_iter().filter_map(|mut parts| parts.pop()));
    of_edges.retain(|name| !name.is_empty() && !name.eq_ignore_ascii_case("weight"));
    of_vertices.retain(|name| !name.eq_ignore_ascii_case("id"));
    Ok([of_edges, of_vertices])
}
