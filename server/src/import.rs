//! Keeps the paths that workers read below the import root.

use std::path::{Path, PathBuf};

use gemel_proto::{files_at, v1::WorkerPaths};
use tonic::Status;

use crate::{Error, quoted};

/// A folder's real path, free of links.
#[derive(Clone)]
pub(crate) struct ImportRoot(PathBuf);

impl ImportRoot {
    pub fn open(path: PathBuf) -> Result<Self, Error> {
        path.read_dir().and_then(|_| path.canonicalize()).map(Self).map_err(|cause| Error::ImportRoot { path, cause })
    }

    pub fn text(&self) -> String {
        self.0.to_string_lossy().into_owned()
    }

    /// The files that the paths stand for, each known to be a regular file below the root.
    pub fn resolve(&self, paths: &WorkerPaths) -> Result<WorkerPaths, Status> {
        if paths.edges.is_empty() {
            return Err(Status::invalid_argument("a load from the workers' paths needs at least one file of edges"));
        }
        Ok(WorkerPaths { edges: self.files(&paths.edges)?, vertices: self.files(&paths.vertices)? })
    }

    fn files(&self, paths: &[String]) -> Result<Vec<String>, Status> {
        let mut files = Vec::new();
        for given in paths {
            let unreadable = |cause: &str| format!("cannot read {}: {cause}", quoted(given));
            let path = self.0.join(given);
            self.check_inside(&path, given)?;
            for file in files_at(&path).map_err(|error| Status::not_found(unreadable(&error.to_string())))? {
                self.check_inside(&file, given)?;
                // Opening a pipe would hold up the workers for ever.
                let file = file.to_str().filter(|_| file.is_file()).ok_or_else(|| {
                    Status::invalid_argument(unreadable("workers read only regular files with UTF-8 names"))
                })?;
                files.push(file.to_owned());
            }
        }
        Ok(files)
    }

    /// Judges a missing path by its nearest ancestor, so that no answer tells what exists outside the root.
    fn check_inside(&self, path: &Path, given: &str) -> Result<(), Status> {
        match path.ancestors().find_map(|ancestor| ancestor.canonicalize().ok()) {
            Some(real) if real.starts_with(&self.0) => Ok(()),
            _ => Err(Status::permission_denied(format!("{} leads outside the server's --import-root", quoted(given)))),
        }
    }
}
