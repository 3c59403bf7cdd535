//! Updating a graph from this machine's files.

use std::path::PathBuf;

use gemel_proto::v1::{self, FileRole, load_graph_request::Part as Uploaded, update_graph_request::Part};
use tokio_stream::StreamExt;

use crate::{
    Error,
    connect::Service,
    upload::{Upload, unless_unreadable},
};

/// What to remove from a graph, and then to add. Each list has files or folders, or `-` for standard input.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Update {
    pub name: String,
    /// Pairs, whose rows all go.
    pub remove: Vec<PathBuf>,
    pub remove_vertices: Vec<PathBuf>,
    /// Edges.
    pub add: Vec<PathBuf>,
    /// Vertices to add, or to set the properties of.
    pub vertices: Vec<PathBuf>,
    /// Change nothing unless the graph is at this version.
    pub if_version: Option<u64>,
    /// Repeating an update with a key changes nothing, and gives the first one's report.
    pub request_key: String,
    /// How to read the files, where that differs from the graph's load options.
    pub options: v1::LoadOptions,
}

impl Update {
    /// One without files yet.
    pub fn of(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }
}

pub(crate) async fn run(mut service: Service, update: Update) -> Result<v1::UpdateGraphResponse, Error> {
    let Upload { parts, read_failed, .. } = Upload::start(&[
        (FileRole::RemovedEdges, &update.remove),
        (FileRole::RemovedVertices, &update.remove_vertices),
        (FileRole::Edges, &update.add),
        (FileRole::Vertices, &update.vertices),
    ])?;
    let Update { name, if_version, request_key, options, .. } = update;
    let start = v1::UpdateStart { name, if_version, request_key, options: Some(options) };
    let parts = parts.filter_map(|part| match part {
        Uploaded::Start(_) => None,
        Uploaded::File(file) => Some(Part::File(file)),
        Uploaded::Data(data) => Some(Part::Data(data)),
        Uploaded::End(end) => Some(Part::End(end)),
    });
    let requests =
        tokio_stream::once(Part::Start(start)).chain(parts).map(|part| v1::UpdateGraphRequest { part: Some(part) });
    unless_unreadable(read_failed, async { Ok(service.update_graph(requests).await?.into_inner()) }).await
}
