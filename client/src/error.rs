//! What can go wrong in a call.

use std::{error::Error as _, io, path::PathBuf};

use gemel_proto::root_cause;
use tonic::{Code, Status};

/// Each message is whole: it includes its cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("cannot reach a server at {address}: {cause}")]
    Connect { address: String, cause: String },
    #[error("the connection to the server was lost: {cause}")]
    Disconnected { cause: String },
    /// The server refused a call, or a job failed.
    #[error("{message}")]
    Status { code: Code, message: String },
    #[error("cannot read {}: {cause}", path.display())]
    Read { path: PathBuf, cause: io::Error },
    #[error("a token must be one line of ASCII text")]
    Token,
    #[error("the server's answer is incomplete")]
    Incomplete,
}

impl Error {
    /// The gRPC status code, if the server gave one.
    pub fn code(&self) -> Option<Code> {
        match self {
            Self::Status { code, .. } => Some(*code),
            _ => None,
        }
    }

    pub(crate) fn connect(address: &str, error: &dyn std::error::Error) -> Self {
        Self::Connect { address: address.to_owned(), cause: root_cause(error) }
    }
}

impl From<Status> for Error {
    fn from(status: Status) -> Self {
        // Only a status made on this side, from a transport error, has a source.
        match status.source() {
            Some(source) => Self::Disconnected { cause: root_cause(source) },
            None => Self::Status { code: status.code(), message: status.message().to_owned() },
        }
    }
}
