//! What a load reads.

use std::path::PathBuf;
use std::sync::mpsc;
use std::time::Duration;

use bytes::Bytes;

/// The longest that a rank waits for input between two checkpoints.
pub(super) const LONGEST_WAIT: Duration = Duration::from_millis(50);

/// Where the bytes of a graph come from.
pub enum Input {
    /// The receiver is on rank 0 only. If its sender goes away before [`Piece::End`], the load is cancelled.
    Upload(Option<mpsc::Receiver<Piece>>),
    /// Files or folders that every rank can open: absolute, or relative to `root`, and never outside it.
    Paths { edges: Vec<String>, vertices: Vec<String>, root: PathBuf },
}

/// A step of an upload.
pub enum Piece {
    /// A file starts, which lists vertices or else edges. In an update, it may list those to remove.
    File { name: String, vertices: bool, removes: bool },
    /// The next bytes of that file, cut anywhere.
    Data(Bytes),
    /// The upload is whole.
    End,
}
