//! Which files a folder stands for, whether it is uploaded or read by the workers.

use std::{
    fs, io,
    path::{Path, PathBuf},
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
