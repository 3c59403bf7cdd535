//! Loading a graph: by upload, or from paths that the workers read.

use std::path::PathBuf;

use gemel_proto::v1::{self, FileRole, load_graph_request::Part, load_graph_response::Event};
use tokio_stream::StreamExt;

use crate::{
    Error,
    connect::Service,
    upload::{Upload, unless_unreadable},
};

/// What to load, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Load {
    pub name: String,
    /// Files or folders. In an upload, `-` is standard input.
    pub edges: Vec<PathBuf>,
    /// Files or folders whose first column lists vertices.
    pub vertices: Vec<PathBuf>,
    pub options: v1::LoadOptions,
    /// Take the name over from an existing graph, once the new one is whole.
    pub replace: bool,
    /// The paths are the workers' own, below the server's import root.
    pub on_workers: bool,
}

impl Load {
    /// An upload of this machine's files, with every option left to be found from them.
    pub fn upload(name: impl Into<String>, edges: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self {
            name: name.into(),
            edges: edges.into_iter().map(Into::into).collect(),
            vertices: Vec::new(),
            options: v1::LoadOptions::default(),
            replace: false,
            on_workers: false,
        }
    }
}

/// How far the workers have read.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct LoadProgress {
    pub bytes_read: u64,
    /// Unknown for a pipe, and for the workers' own paths.
    pub total_bytes: Option<u64>,
    /// Unspecified unless the load cannot start yet.
    pub waiting_for: v1::LoadWait,
}

pub(crate) async fn run(
    mut service: Service,
    load: Load,
    mut on_progress: impl FnMut(LoadProgress),
) -> Result<v1::Graph, Error> {
    let texts = |paths: &[PathBuf]| paths.iter().map(|path| path.to_string_lossy().into_owned()).collect();
    let paths = load.on_workers.then(|| v1::WorkerPaths { edges: texts(&load.edges), vertices: texts(&load.vertices) });
    let Upload { parts, read_failed, total_bytes } = match paths {
        Some(_) => Upload::none(),
        None => Upload::start(&[(FileRole::Edges, &load.edges), (FileRole::Vertices, &load.vertices)])?,
    };

    let start = v1::LoadStart { name: load.name, options: Some(load.options), replace: load.replace, paths };
    let requests =
        tokio_stream::once(Part::Start(start)).chain(parts).map(|part| v1::LoadGraphRequest { part: Some(part) });
    let loaded = async {
        let mut responses = service.load_graph(requests).await?.into_inner();
        let mut loaded = None;
        while let Some(response) = responses.message().await? {
            let waiting_for = response.waiting_for();
            match response.event {
                Some(Event::BytesRead(bytes_read)) => {
                    on_progress(LoadProgress { bytes_read, total_bytes, waiting_for })
                }
                Some(Event::Graph(graph)) => loaded = Some(graph),
                None => {}
            }
        }
        loaded.ok_or(Error::Incomplete)
    };
    unless_unreadable(read_failed, loaded).await
}
