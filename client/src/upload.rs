//! Sending this machine's files, for a load or an update.

use std::{
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
    thread,
};

use bytes::Bytes;
use gemel_proto::{
    FileVersion, files_at,
    v1::{self, FileRole, load_graph_request::Part},
};
use tokio::sync::{mpsc, oneshot};
use tokio_stream::wrappers::ReceiverStream;

use crate::Error;

const PIECE_BYTES: usize = 1 << 20;
const PIECES_AHEAD: usize = 4;
const STANDARD_INPUT: &str = "-";

/// Files that are being read.
pub(crate) struct Upload {
    /// They end with `end`, unless a file cannot be read.
    pub parts: ReceiverStream<Part>,
    pub read_failed: oneshot::Receiver<Error>,
    /// Unknown if there is a pipe among them.
    pub total_bytes: Option<u64>,
}

impl Upload {
    /// Each list has files or folders, or `-` for standard input.
    pub fn start(lists: &[(FileRole, &[PathBuf])]) -> Result<Self, Error> {
        let mut sources = Vec::new();
        for (role, path) in lists.iter().flat_map(|&(role, paths)| paths.iter().map(move |path| (role, path))) {
            if path == Path::new(STANDARD_INPUT) {
                sources.push(Source { path: path.clone(), role, size: None });
                continue;
            }
            for path in files_at(path).map_err(unreadable(path))? {
                let facts = path.metadata().map_err(unreadable(&path))?;
                sources.push(Source { path, role, size: facts.is_file().then_some(facts.len()) });
            }
        }
        let ((parts, outgoing), (read_failure, read_failed)) = (mpsc::channel(PIECES_AHEAD), oneshot::channel());
        let total_bytes = sources.iter().map(|source| source.size).sum();
        // Not the runtime's blocking pool: a read of standard input would keep it from shutting down.
        thread::spawn(move || match sources.iter().try_for_each(|source| source.send(&parts)) {
            Ok(()) => drop(parts.blocking_send(Part::End(v1::UploadEnd {}))),
            Err(error) => drop(read_failure.send(error)),
        });
        Ok(Self { parts: ReceiverStream::new(outgoing), read_failed, total_bytes })
    }

    /// One that sends nothing, not even `end`.
    pub fn none() -> Self {
        Self { parts: ReceiverStream::new(mpsc::channel(1).1), read_failed: oneshot::channel().1, total_bytes: None }
    }
}

/// The outcome of a call, unless a file that it uploads cannot be read, which is then the cause of its failure.
pub(crate) async fn unless_unreadable<T>(
    read_failed: oneshot::Receiver<Error>,
    call: impl Future<Output = Result<T, Error>>,
) -> Result<T, Error> {
    tokio::select! {
        biased;
        Ok(error) = read_failed => Err(error),
        outcome = call => outcome,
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
