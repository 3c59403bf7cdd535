//! Files that appear whole or not at all.

use std::{
    fs::{File, Permissions},
    io,
    os::{fd::AsRawFd, unix::fs::PermissionsExt},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use rustix::fs::{AtFlags, CWD};
use tempfile::{Builder, TempPath};

const PARTIAL_PREFIX: &str = ".gemel-";

/// A file that gets its name only once it is whole. Dropping it before that leaves nothing.
pub(crate) struct WholeFile {
    path: PathBuf,
    file: File,
    /// Only where the file system cannot hold a file without a name, which even a kill does not leave behind.
    partial: Option<TempPath>,
}

impl WholeFile {
    /// Also gives the handle to write to.
    pub fn create(path: &Path) -> Result<(Self, File)> {
        let create = || {
            // Renaming over a device or a pipe would replace it.
            if path.metadata().is_ok_and(|existing| !existing.is_file()) {
                return Err(io::Error::other(if path.is_dir() { "it is a folder" } else { "it is no regular file" }));
            }
            // As for any new file, the umask narrows these.
            let permissions = path.metadata().map_or(Permissions::from_mode(0o666), |existing| existing.permissions());
            let (file, partial) = match unnamed_in(folder_of(path), &permissions) {
                Some(file) => (file, None),
                None => {
                    let named =
                        Builder::new().prefix(PARTIAL_PREFIX).permissions(permissions).tempfile_in(folder_of(path));
                    let (file, partial) = named.map_err(|error| io::Error::from(error.kind()))?.into_parts();
                    (file, Some(partial))
                }
            };
            Ok((Self { path: path.to_owned(), file: file.try_clone()?, partial }, file))
        };
        create().with_context(|| cannot_write(path))
    }

    /// Gives the file its name, if writing it has gone well.
    pub fn keep(self, written: io::Result<()>) -> Result<()> {
        let Self { path, file, partial } = self;
        let link = |name: &Path| Ok(rustix::fs::linkat(CWD, link_to(&file), CWD, name, AtFlags::SYMLINK_FOLLOW)?);
        let named = written.and_then(|()| file.sync_all()).and_then(|()| match partial {
            Some(partial) => Ok(partial),
            // A link cannot replace a file, so it takes a passing name first.
            None => Ok(Builder::new().prefix(PARTIAL_PREFIX).make_in(folder_of(&path), link)?.into_temp_path()),
        });
        named.and_then(|partial| Ok(partial.persist(&path)?)).with_context(|| cannot_write(&path))
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[cfg(target_os = "linux")]
fn unnamed_in(folder: &Path, permissions: &Permissions) -> Option<File> {
    use rustix::fs::{Mode, OFlags};
    let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
    let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(permissions.mode())).ok()?);
    link_to(&file).exists().then_some(file)
}

#[cfg(not(target_os = "linux"))]
fn unnamed_in(_: &Path, _: &Permissions) -> Option<File> {
    None
}

fn link_to(file: &File) -> PathBuf {
    format!("/proc/self/fd/{}", file.as_raw_fd()).into()
}

pub(crate) fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}
