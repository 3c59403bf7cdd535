//! Why a server could not start.

use std::{io, path::PathBuf};

/// Why a server could not start. Each message includes its cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("cannot listen on {address}: {cause}; choose another address with {option}")]
    Listen { address: String, option: &'static str, cause: io::Error },
    #[error("{option} {address} is beyond loopback; give --tls-cert, --tls-key and --token-file, or else --insecure")]
    Exposed { address: String, option: &'static str },
    #[error("cannot use {} for TLS: {cause}", path.display())]
    Tls { path: PathBuf, cause: String },
    #[error("cannot use {} as the import root: {cause}", path.display())]
    ImportRoot { path: PathBuf, cause: io::Error },
    #[error("cannot use {} as the data directory: {cause}; give another --data-dir, or --ephemeral", path.display())]
    DataDir { path: PathBuf, cause: io::Error },
    #[error("cannot start the workers: {0}")]
    Fleet(String),
    #[error("cannot describe the API: {0}")]
    Reflection(String),
}
