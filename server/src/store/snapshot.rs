//! One file for each graph: a header, and then the workers' batches, which the coordinator does not look into. Beside it
//! lies the log of its changes, if it has had any.

use std::{
    fmt::Display,
    fs::{self, File},
    io,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    sync::Arc,
};

use gemel_proto::{
    store::{Header, KeyedUpdate},
    v1::Graph,
};
use prost::Message;
use ring::{
    digest::{SHA256, digest},
    rand::{SecureRandom, SystemRandom},
};
use tempfile::NamedTempFile;

use super::{
    GRAPHS, Store,
    frames::{self, FIRST_VERSION, LATEST_VERSION},
    log::{Appender, Log},
    put_in_place, sync_folder_of,
};
use crate::base::hex;

/// One version of a graph on disk. The files stay open, so that a job can still restore a graph that has been changed,
/// dropped or replaced since.
#[derive(Clone)]
pub(crate) struct Snapshot {
    file: Arc<File>,
    pub bytes: u64,
    pub header: Arc<Header>,
    pub log: Option<Log>,
}

/// A graph as the data directory has it.
pub(crate) struct Stored {
    /// After the changes in its log.
    pub graph: Graph,
    pub keyed_updates: Vec<KeyedUpdate>,
    pub snapshot: Snapshot,
}

impl Snapshot {
    fn new(file: File) -> io::Result<Self> {
        let (bytes, file) = (file.metadata()?.len(), Arc::new(file));
        let mut header: Header = frames::Reader::new(file.clone())?.message()?;
        let graph = header.graph.as_mut().ok_or_else(|| frames::damage("its header describes no graph"))?;
        // The first release had no versions.
        graph.version = graph.version.max(1);
        Ok(Self { file, bytes, header: header.into(), log: None })
    }

    /// Without the changes in the log.
    pub fn graph(&self) -> Graph {
        self.header.graph.clone().unwrap_or_default()
    }

    /// Yields the batches.
    pub fn read(&self) -> io::Result<frames::Reader> {
        let mut reader = frames::Reader::new(self.file.clone())?;
        reader.next_frame().map(|_header| reader)
    }

    fn path(&self, store: &Store) -> PathBuf {
        path_of(store, self.header.graph.as_ref().map_or("", |graph| &graph.name))
    }

    fn log_path(&self, store: &Store) -> PathBuf {
        self.path(store).with_extension(format!("{:016x}.log", self.header.log))
    }

    pub fn is_in_place(&self, store: &Store) -> bool {
        let named = fs::metadata(self.path(store)).and_then(|named| Ok(named.ino() == self.file.metadata()?.ino()));
        named.unwrap_or(false)
    }

    /// The next version, once the appender's changes would outlast a power cut.
    pub fn commit_changes(&self, store: &Store, changes: Appender) -> io::Result<Self> {
        Ok(Self { log: Some(changes.commit(&self.log_path(store))?), ..self.clone() })
    }

    pub fn remove(&self, store: &Store) -> io::Result<()> {
        let path = self.path(store);
        match fs::remove_file(&path) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
            _ => sync_folder_of(&path).map(|()| self.remove_log(store)),
        }
    }

    /// Once another snapshot has taken this one's place.
    pub fn remove_log(&self, store: &Store) {
        let _or_the_next_start_does = fs::remove_file(self.log_path(store));
    }

    pub fn set_aside(&self, store: &Store, reason: impl Display) {
        store.set_aside(&self.path(store), &reason);
        self.log.iter().for_each(|_| store.set_aside(&self.log_path(store), &reason));
    }
}

pub(crate) struct SnapshotWriter(frames::Writer<NamedTempFile>);

impl SnapshotWriter {
    pub fn write(&mut self, batch: &[u8]) -> io::Result<()> {
        self.0.write(batch)
    }

    /// Does the long wait for the disk, which leaves [`commit`] a short one.
    pub fn finish(self) -> io::Result<NamedTempFile> {
        let file = self.0.finish()?;
        file.as_file().sync_all().map(|()| file)
    }
}

pub(crate) fn begin(store: &Store, header: Header) -> io::Result<SnapshotWriter> {
    let has_properties =
        header.graph.as_ref().is_some_and(|graph| graph.keeps_rows || !graph.vertex_properties.is_empty());
    let mut frames =
        frames::Writer::of_version(store.partial()?, if has_properties { LATEST_VERSION } else { FIRST_VERSION })?;
    let mut log = [0; 8];
    SystemRandom::new().fill(&mut log).map_err(|_| io::Error::other("the system gives no random numbers"))?;
    frames.write(&Header { log: u64::from_le_bytes(log), ..header }.encode_to_vec()).map(|()| SnapshotWriter(frames))
}

/// Replaces any snapshot of that name in one step. If the file holds an earlier version than the latest, `since` has
/// those two, and the changes between them become its log.
pub(crate) fn commit(store: &Store, whole: NamedTempFile, since: Option<[&Snapshot; 2]>) -> io::Result<Snapshot> {
    let mut snapshot = Snapshot::new(whole.as_file().try_clone()?)?;
    if let Some([written, Snapshot { log: Some(latest), .. }]) = since
        && written.log.as_ref().is_none_or(|log| log.changes < latest.changes)
    {
        let mut later = Appender::new(store, None)?;
        for frame in latest.frames_after(written.log.as_ref()) {
            match frame? {
                (_, Some(commit)) => later.write_commit(commit)?,
                (frame, None) => later.write_frame(&frame)?,
            }
        }
        snapshot = snapshot.commit_changes(store, later)?;
    }
    put_in_place(whole, &snapshot.path(store)).map(|_| snapshot)
}

/// The stored graphs whose headers and logs can be read.
pub(crate) fn open_all(store: &Store) -> io::Result<Vec<Stored>> {
    let mut found = Vec::new();
    for path in store.files(GRAPHS, "snapshot")? {
        match open(store, &path) {
            Ok(opened) => found.push(opened),
            Err(error) if frames::is_damage(&error) => store.set_aside(&path, error),
            Err(error) => tracing::error!(file = ?path, %error, "a snapshot cannot be opened"),
        }
    }
    for log in store.files(GRAPHS, "log")? {
        let path = log.with_extension("").with_extension("snapshot");
        match found.iter().find(|stored| stored.snapshot.path(store) == path) {
            Some(stored) if stored.snapshot.log_path(store) == log => {}
            Some(_) => store.set_aside(&log, "it is the log of another snapshot of that graph"),
            None if path.exists() => {}
            None => store.set_aside(&log, "it has no snapshot"),
        }
    }
    Ok(found)
}

fn open(store: &Store, path: &Path) -> io::Result<Stored> {
    let mut snapshot = Snapshot::new(File::open(path)?)?;
    let (mut graph, mut keyed_updates) = (snapshot.graph(), snapshot.header.keyed_updates.clone());
    let (proper, log_path) = (snapshot.path(store), snapshot.log_path(store));
    if proper != path && proper.exists() {
        return Err(frames::damage(format!("another file holds {:?}", graph.name)));
    }
    let log = Log::open(&log_path, |commit| {
        keyed_updates.extend(commit.keyed_update);
        let after = commit.graph.unwrap_or_default();
        graph = Graph { name: std::mem::take(&mut graph.name), report: graph.report.take(), ..after };
    });
    snapshot.log = log.map_err(|error| io::Error::new(error.kind(), format!("its log cannot be used: {error}")))?;
    // A snapshot that was copied in may have any file name.
    if proper != path {
        fs::rename(path, proper)?;
    }
    Ok(Stored { graph, keyed_updates, snapshot })
}

/// A digest, so that no name is ever a path.
fn path_of(store: &Store, name: &str) -> PathBuf {
    store.root.join(GRAPHS).join(hex(&digest(&SHA256, name.as_bytes()).as_ref()[..16]) + ".snapshot")
}
