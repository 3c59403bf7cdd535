//! Loading a graph: by upload, or from paths that the workers read.

use std::{
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
    thread,
};

use bytes::Bytes;
use gemel_proto::{
    FileVersion, files_at,
    v1::{self, FileRole, load_graph_request::Part, load_graph_response::Event},
};
use tokio::sync::{mpsc, oneshot};
use tokio_stream::{StreamExt, wrappers::ReceiverStream};

use crate::{Error, connect::Service};

const PIECE_BYTES: usize = 1 << 20;
const PIECES_AHEAD: usize = 4;
const STANDARD_INPUT: &str = "-";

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

    fn sources(&self) -> Result<Vec<Source>, Error> {
        let mut sources = Vec::new();
        for (role, paths) in [(FileRole::Edges, &self.edges), (FileRole::Vertices, &self.vertices)] {
            for path in paths {
                if path == Path::new(STANDARD_INPUT) {
                    sources.push(Source { path: path.clone(), role, size: None });
                    continue;
                }
                for path in files_at(path).map_err(unreadable(path))? {
                    let facts = path.metadata().map_err(unreadable(&path))?;
                    sources.push(Source { path, role, size: facts.is_file().then_some(facts.len()) });
                }
            }
        }
        Ok(sources)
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
    let (parts, outgoing) = mpsc::channel(PIECES_AHEAD);
    let (read_failure, read_failed) = oneshot::channel();
    let (mut paths, mut total_bytes) = (None, None);
    if load.on_workers {
        let texts = |paths: &[PathBuf]| paths.iter().map(|path| path.to_string_lossy().into_owned()).collect();
        paths = Some(v1::WorkerPaths { edges: texts(&load.edges), vertices: texts(&load.vertices) });
        drop(parts);
    } else {
        let sources = load.sources()?;
        total_bytes = sources.iter().map(|source| source.size).sum();
        // Not the runtime's blocking pool: a read of standard input would keep it from shutting down.
        thread::spawn(move || match sources.iter().try_for_each(|source| source.send(&parts)) {
            Ok(()) => drop(parts.blocking_send(Part::End(v1::UploadEnd {}))),
            Err(error) => drop(read_failure.send(error)),
        });
    }

    let start = v1::LoadStart { name: load.name, options: Some(load.options), replace: load.replace, paths };
    let requests = tokio_stream::once(Part::Start(start))
        .chain(ReceiverStream::new(outgoing))
        .map(|part| v1::LoadGraphRequest { part: Some(part) });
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
    tokio::select! {
        biased;
        Ok(error) = read_failed => Err(error),
        loaded = loaded => loaded,
    }
}

struct Source {
    path: PathBuf,
    role: FileRole,
    size: Option<u64>,
}

impl Source {
    /// Stops early, without an error, if the call has ended: the call says why.
    fn send(&self, parts: &mpsc::Sender<Part>) -> Result<(), Error> {
        if self.path == Path::new(STANDARD_INPUT) {
            return self.send_from("standard input".to_owned(), io::stdin().lock(), parts);
        }
        let file = File::open(&self.path).map_err(unreadable(&self.path))?;
        let before = FileVersion::of(&file).map_err(unreadable(&self.path))?;
        self.send_from(self.path.to_string_lossy().into_owned(), &file, parts)?;
        before.check(&file).map_err(unreadable(&self.path))
    }

    fn send_from(&self, name: String, mut reader: impl Read, parts: &mpsc::Sender<Part>) -> Result<(), Error> {
        let mut part = Part::File(v1::FileStart { name, role: self.role.into(), size: self.size });
        while parts.blocking_send(part).is_ok() {
            let mut piece = Vec::with_capacity(PIECE_BYTES);
            if reader.by_ref().take(PIECE_BYTES as u64).read_to_end(&mut piece).map_err(unreadable(&self.path))? == 0 {
                break;
            }
            part = Part::Data(Bytes::from(piece));
        }
        Ok(())
    }
}

fn unreadable(path: &Path) -> impl FnOnce(io::Error) -> Error + '_ {
    |cause| Error::Read { path: path.to_owned(), cause }
}
