//! The data directory itself: its lock, its folders, and the safe way to put a file there.

use std::{
    fmt::Display,
    fs::{self, DirBuilder, File, TryLockError},
    io,
    os::unix::fs::DirBuilderExt,
    path::{Path, PathBuf},
    time::SystemTime,
};

use tempfile::NamedTempFile;
use tonic::Status;

pub(super) const GRAPHS: &str = "graphs";
pub(super) const JOBS: &str = "jobs";
pub(super) const RESULTS: &str = "results";
/// Files that are being written. A crash may leave some, so it is emptied at the start.
const PARTIAL: &str = "partial";
const SET_ASIDE: &str = "set-aside";

pub(crate) struct Store {
    pub(super) root: PathBuf,
    /// The system releases the lock however the process ends.
    _lock: File,
}

impl Store {
    pub fn open(root: &Path) -> io::Result<Self> {
        let create = |folder: &Path| DirBuilder::new().recursive(true).mode(0o700).create(folder);
        create(root)?;
        let lock = File::options().create(true).append(true).open(root.join("lock"))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => io::Error::other("another server is using it"),
            TryLockError::Error(error) => error,
        })?;
        [GRAPHS, JOBS, RESULTS, PARTIAL].into_iter().try_for_each(|folder| create(&root.join(folder)))?;
        let store = Self { root: root.to_owned(), _lock: lock };
        store.files(PARTIAL, "partial")?.into_iter().try_for_each(fs::remove_file)?;
        File::open(root)?.sync_all()?;
        Ok(store)
    }

    /// Where workers put the files of graphs on disk. Those have no names, so a crash leaves none.
    pub fn scratch(&self) -> Option<PathBuf> {
        std::path::absolute(self.root.join(PARTIAL)).ok()
    }

    pub(super) fn files(&self, folder: &str, extension: &str) -> io::Result<Vec<PathBuf>> {
        let paths = fs::read_dir(self.root.join(folder))?.map(|entry| Ok(entry?.path()));
        let mut paths = paths.collect::<io::Result<Vec<_>>>()?;
        paths.retain(|path| path.extension().is_some_and(|own| own == extension));
        paths.sort();
        Ok(paths)
    }

    /// A file that goes away unless it is put in place.
    pub(super) fn partial(&self) -> io::Result<NamedTempFile> {
        tempfile::Builder::new().suffix(".partial").tempfile_in(self.root.join(PARTIAL))
    }

    /// Moves a file that cannot be used to where an operator can look at it, and names it in the log.
    pub(super) fn set_aside(&self, path: &Path, reason: impl Display) {
        let mut name = path.file_name().unwrap_or_default().to_owned();
        name.push(format!(".{}", SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos()));
        let folder = self.root.join(SET_ASIDE);
        match fs::create_dir_all(&folder).and_then(|()| fs::rename(path, folder.join(&name))) {
            Ok(()) => tracing::error!(file = ?path, to = ?folder.join(name), "set aside: {reason}"),
            Err(error) => tracing::error!(file = ?path, %error, "cannot be set aside, and is left unused: {reason}"),
        }
    }
}

/// Gives a whole file its name, in a way that outlasts a power cut.
pub(super) fn put_in_place(partial: NamedTempFile, path: &Path) -> io::Result<File> {
    partial.as_file().sync_all()?;
    let file = partial.persist(path)?;
    sync_folder_of(path).map(|()| file)
}

pub(super) fn sync_folder_of(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), |folder| File::open(folder)?.sync_all())
}

/// What a client is told when the disk fails.
pub(crate) fn failure(error: io::Error) -> Status {
    use io::ErrorKind::*;
    let message = format!("the server's data directory cannot be used: {error}");
    match error.kind() {
        StorageFull | QuotaExceeded | FileTooLarge => Status::resource_exhausted(message),
        _ => Status::internal(message),
    }
}
