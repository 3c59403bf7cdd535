//! Which files a folder stands for, and whether one has changed while it was uploaded or read by the workers.

use std::{
    fs::{self, File},
    io,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    time::SystemTime,
};

/// A file itself, or the files below a folder in name order. Names that start with `_` or `.` are left out:
/// tools such as Spark keep their markers and checksums in them.
pub fn files_at(path: &Path) -> io::Result<Vec<PathBuf>> {
    if !fs::metadata(path)?.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut files = Vec::new();
    collect(path, &mut files)?;
    if files.is_empty() {
        return Err(io::Error::other("the folder holds no files (names that start with _ or . are left out)"));
    }
    files.sort();
    Ok(files)
}

fn collect(folder: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        match entry.file_name().as_encoded_bytes() {
            [b'_' | b'.', ..] => {}
            // A link is never entered, so no walk can loop.
            _ if entry.file_type()?.is_dir() => collect(&entry.path(), files)?,
            _ => files.push(entry.path()),
        }
    }
    Ok(())
}

/// What tells a file from a later state of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileVersion(Option<(u64, u64, SystemTime)>);

impl FileVersion {
    /// A pipe has no versions, so it never counts as changed.
    pub fn of(file: &File) -> io::Result<Self> {
        let facts = file.metadata()?;
        Ok(Self(facts.is_file().then_some((facts.ino(), facts.len(), facts.modified()?))))
    }

    /// Fails unless `file` is still in this version.
    pub fn check(&self, file: &File) -> io::Result<()> {
        match Self::of(file)? == *self {
            true => Ok(()),
            false => Err(io::Error::other("it changed while it was read; load it again once it is whole")),
        }
    }
}
