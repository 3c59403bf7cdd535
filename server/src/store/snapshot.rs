//! One file for each graph: a header, and then the workers' batches, which the coordinator does not look into.

use std::{
    fmt::Display,
    fs::{self, File},
    io,
    path::{Path, PathBuf},
    sync::Arc,
};

use gemel_proto::{
    store::Header,
    v1::{Graph, LoadOptions},
};
use prost::Message;
use ring::digest::{SHA256, digest};
use tempfile::NamedTempFile;

use super::{GRAPHS, Store, frames, put_in_place, sync_folder_of};
use crate::base::hex;

/// The file stays open, so that a job can still restore a graph that has been dropped or replaced since.
pub(crate) struct Snapshot {
    file: Arc<File>,
    options: Option<LoadOptions>,
}

impl Snapshot {
    /// Those that the graph was loaded with.
    pub fn options(&self) -> Option<LoadOptions> {
        self.options.clone()
    }

    /// Yields the batches.
    pub fn read(&self) -> io::Result<frames::Reader> {
        let mut reader = frames::Reader::new(self.file.clone())?;
        reader.next_frame().map(|_header| reader)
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

pub(crate) fn begin(store: &Store, header: &Header) -> io::Result<SnapshotWriter> {
    let mut frames = frames::Writer::new(store.partial()?)?;
    frames.write(&header.encode_to_vec()).map(|()| SnapshotWriter(frames))
}

/// Replaces any snapshot of that name in one step.
pub(crate) fn commit(store: &Store, name: &str, whole: NamedTempFile) -> io::Result<Snapshot> {
    let header: Header = frames::Reader::new(whole.as_file().try_clone()?.into())?.message()?;
    let file = put_in_place(whole, &path_of(store, name))?.into();
    Ok(Snapshot { file, options: header.options })
}

pub(crate) fn remove(store: &Store, name: &str) -> io::Result<()> {
    let path = path_of(store, name);
    match fs::remove_file(&path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
        _ => sync_folder_of(&path),
    }
}

pub(crate) fn set_aside(store: &Store, name: &str, reason: impl Display) {
    store.set_aside(&path_of(store, name), reason);
}

/// The stored graphs whose headers can be read.
pub(crate) fn open_all(store: &Store) -> io::Result<Vec<(Graph, Snapshot)>> {
    let mut found = Vec::new();
    for path in store.files(GRAPHS, "snapshot")? {
        match open(store, &path) {
            Ok(opened) => found.push(opened),
            Err(error) if frames::is_damage(&error) => store.set_aside(&path, error),
            Err(error) => tracing::error!(file = ?path, %error, "a snapshot cannot be opened"),
        }
    }
    Ok(found)
}

fn open(store: &Store, path: &Path) -> io::Result<(Graph, Snapshot)> {
    let file = Arc::new(File::open(path)?);
    let header: Header = frames::Reader::new(file.clone())?.message()?;
    let graph = header.graph.ok_or_else(|| frames::damage("its header describes no graph"))?;
    // A snapshot that was copied in may have any file name.
    match path_of(store, &graph.name) {
        proper if proper == path => {}
        proper if proper.exists() => return Err(frames::damage(format!("another file holds {:?}", graph.name))),
        proper => fs::rename(path, proper)?,
    }
    Ok((graph, Snapshot { file, options: header.options }))
}

/// A digest, so that no name is ever a path.
fn path_of(store: &Store, name: &str) -> PathBuf {
    store.root.join(GRAPHS).join(hex(&digest(&SHA256, name.as_bytes()).as_ref()[..16]) + ".snapshot")
}
