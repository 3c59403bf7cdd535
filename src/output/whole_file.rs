//! Files that appear whole or not at all.

use std::{
    fs::{File, Permissions},
    io,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use tempfile::NamedTempFile;

/// A file that gets its name only once it is whole. Dropping it before that leaves nothing.
pub(crate) struct WholeFile {
    path: PathBuf,
    partial: NamedTempFile,
}

impl WholeFile {
    /// Also gives the handle to write to.
    pub fn create(path: &Path) -> Result<(Self, File)> {
        let create = || {
            // Renaming over a device or a pipe would replace it.
            if path.metadata().is_ok_and(|existing| !existing.is_file()) {
                return Err(io::Error::other(if path.is_dir() { "it is a folder" } else { "it is no regular file" }));
            }
            let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
            // As for any new file, the umask narrows these.
            let permissions = path.metadata().map_or(Permissions::from_mode(0o666), |existing| existing.permissions());
            let partial = tempfile::Builder::new().prefix(".gemel-").permissions(permissions).tempfile_in(folder);
            let partial = partial.map_err(|error| io::Error::from(error.kind()))?;
            let file = partial.as_file().try_clone()?;
            Ok((Self { path: path.to_owned(), partial }, file))
        };
        create().with_context(|| cannot_write(path))
    }

    /// Gives the file its name, if writing it has gone well.
    pub fn keep(self, written: io::Result<()>) -> Result<()> {
        let synced = written.and_then(|()| self.partial.as_file().sync_all());
        synced
            .and_then(|()| Ok(self.partial.into_temp_path().persist(&self.path)?))
            .with_context(|| cannot_write(&self.path))
    }
}

pub(crate) fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}
