//! The files that a request names on the workers, which must all lie below the import root.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use gemel_engine::{Stop, StopKind};
use gemel_proto::FileVersion;
use rustix::fs::{Mode, OFlags, openat};
use serde::{Deserialize, Serialize};

const LONGEST_PATH_BYTES: usize = 4096;

/// A file below the root.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Located {
    /// As the user knows it.
    pub name: String,
    root: PathBuf,
    /// From the root, with no link and no `..` in it.
    relative: PathBuf,
}

/// The files that `names` stand for, folders being expanded.
pub(super) fn list(root: &Path, names: &[String]) -> Result<Vec<Located>, Stop> {
    if root.as_os_str().is_empty() {
        return Err(Stop::unsuitable("the workers may read no files, as the server has no --import-root"));
    }
    let root = root.canonicalize().map_err(|error| Stop::unsuitable(format!("cannot use --import-root: {error}")))?;
    let mut files = Vec::new();
    for name in names {
        if name.len() > LONGEST_PATH_BYTES {
            return Err(Stop::invalid(format!("{name:.80}...: a path may have at most {LONGEST_PATH_BYTES} bytes")));
        }
        // Messages leave out where the server keeps its files.
        let below = Path::new(name).strip_prefix(&root).ok().and_then(Path::to_str);
        let name = below.filter(|below| !below.is_empty()).unwrap_or(name);
        let path = root.join(resolve(&root, &root.join(name), name)?);
        for file in gemel_proto::files_at(&path).map_err(|error| unreadable(name, &error))? {
            let within = file.strip_prefix(&path).ok().filter(|within| !within.as_os_str().is_empty());
            let name =
                within.map_or_else(|| name.to_owned(), |within| Path::new(name).join(within).display().to_string());
            files.push(Located { relative: resolve(&root, &file, &name)?, name, root: root.clone() });
        }
    }
    Ok(files)
}

/// Where `path` leads, from the root. Outside it, a missing file gets the same answer as one that is there.
fn resolve(root: &Path, path: &Path, name: &str) -> Result<PathBuf, Stop> {
    let inside = |path: &Path| {
        let nearest = path.ancestors().find_map(|ancestor| ancestor.canonicalize().ok());
        nearest.is_some_and(|nearest| nearest.starts_with(root))
    };
    let outside = || Stop::new(StopKind::Forbidden, format!("{name}: is outside the server's --import-root"));
    if !inside(path) || !path.ancestors().filter(|ancestor| ancestor.ends_with("..")).all(inside) {
        return Err(outside());
    }
    let real = path.canonicalize().map_err(|error| unreadable(name, &error))?;
    real.strip_prefix(root).map(Path::to_owned).map_err(|_| outside())
}

impl Located {
    pub(super) fn open(&self) -> Result<File, Stop> {
        self.open_below_root().map_err(|error| unreadable(&self.name, &error))
    }

    pub(super) fn version(&self, file: &File) -> Result<FileVersion, Stop> {
        FileVersion::of(file).map_err(|error| unreadable(&self.name, &error))
    }

    /// Opens the file anew, as the other ranks did, so that one which has been replaced counts as changed too.
    pub(super) fn check_unchanged(&self, before: &FileVersion) -> Result<(), Stop> {
        before.check(&self.open()?).map_err(|error| unreadable(&self.name, &error))
    }

    /// Follows no link, in case one has been put in the path since it was resolved, and does not wait for a pipe.
    fn open_below_root(&self) -> io::Result<File> {
        let flags = OFlags::RDONLY | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
        let mut file = File::open(&self.root)?;
        for part in &self.relative {
            file = openat(&file, part, flags, Mode::empty())?.into();
        }
        if file.metadata()?.is_file() { Ok(file) } else { Err(io::Error::other("is not a regular file")) }
    }
}

fn unreadable(name: &str, error: &io::Error) -> Stop {
    match error.kind() {
        io::ErrorKind::NotFound => Stop::not_found(format!("{name}: there is no such file below --import-root")),
        _ => Stop::invalid(format!("{name}: {error}")),
    }
}
