//! Builds a graph from rows that already have ordinals, through the last stages of the engine's loader.

use arrow_array::{Array, ArrayRef, RecordBatch, cast::AsArray, types::Float64Type};
use gemel_engine::{
    Stop,
    host::{Build, Loader, Session},
};
use gemel_proto::v1::Property;

use super::{
    graph::{Basis, PropertyGraph},
    rows::{self, WEIGHT, Writer},
};
use crate::table::{batch, ids};

/// Any number of threads may add to it.
pub(crate) struct Builder {
    loader: Loader,
    build: Build,
    basis: Basis,
    rows: Option<(Writer, Vec<Property>)>,
}

impl Builder {
    /// With `edge_properties`, even none, the graph keeps its rows.
    pub fn new(session: &Session, basis: &Basis, build: Build, edge_properties: Option<&[Property]>) -> Self {
        Self {
            loader: Loader::placing(session, basis.placement.clone()),
            build,
            basis: Basis { merge: build.merge, ..basis.clone() },
            rows: edge_properties.map(|properties| (Writer::new(&basis.room, build.directed), properties.to_vec())),
        }
    }

    pub fn loader(&self) -> &Loader {
        &self.loader
    }

    pub fn keeps_rows(&self) -> bool {
        self.rows.is_some()
    }

    /// Some rank must add each vertex.
    pub fn add_ids(&self, ids: &ArrayRef) -> Result<(), Stop> {
        let mut pieces = (0..ids.len()).step_by(batch::ROWS).map(|at| ids.slice(at, batch::ROWS.min(ids.len() - at)));
        pieces.try_for_each(|piece| self.loader.add_vertices(ids::for_engine(&piece)?))
    }

    pub fn add_rows(&self, rows: &RecordBatch) -> Result<(), Stop> {
        if rows.num_rows() == 0 {
            return Ok(());
        }
        let rows = rows::conform(rows, self.build.weighted, self.rows.as_ref().map_or(&[], |rows| &rows.1))?;
        let [sources, targets] = rows::ends(&rows)?;
        let ends: Vec<[u32; 2]> = sources.iter().zip(targets).map(|(&source, &target)| [source, target]).collect();
        let weights = rows.column(WEIGHT).as_primitive_opt::<Float64Type>().map(|weights| &**weights.values());
        self.loader.add_exported_edges(ends.as_flattened(), weights)?;
        self.rows.iter().try_for_each(|(writer, _)| writer.push(rows.clone()))
    }

    /// Collective. The graph has no vertex properties yet.
    pub fn finish(self, session: &mut Session) -> Result<PropertyGraph, Stop> {
        let (graph, _) = self.loader.finish(session, self.build)?;
        let (rows, edge_properties) = self.rows.unzip();
        let (rows, edge_properties) = (rows.map(Writer::finish).transpose()?, edge_properties.unwrap_or_default());
        Ok(PropertyGraph { rows, edge_properties, ..PropertyGraph::plain(graph, self.basis) })
    }
}
