//! Why a load or a job ended early.

/// The kinds of [`Stop`], which callers map to their own status codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopKind {
    /// Somebody asked for the work to stop.
    Cancelled,
    /// The input or a parameter is wrong.
    Invalid,
    /// A vertex or file that was named does not exist.
    NotFound,
    /// The request is well formed, but not for this graph.
    Unsuitable,
    /// A file that was named is out of bounds.
    Forbidden,
    /// The memory budget has no room.
    OutOfMemory,
    /// A fault in Gemel or in an algorithm.
    Internal,
}

/// The reason that work ended early. Every rank ends with the same one.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Stop {
    /// What sort of reason it is.
    pub kind: StopKind,
    /// The cause, in words for the user.
    pub message: String,
}

impl Stop {
    /// A stop of any kind.
    pub fn new(kind: StopKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    /// The work was cancelled.
    pub fn cancelled() -> Self {
        Self::new(StopKind::Cancelled, "cancelled")
    }

    /// The input or a parameter is wrong.
    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(StopKind::Invalid, message)
    }

    /// Something that was named does not exist.
    pub fn not_found(message: impl Into<String>) -> Self {
        Self::new(StopKind::NotFound, message)
    }

    /// The request cannot be met on this graph.
    pub fn unsuitable(message: impl Into<String>) -> Self {
        Self::new(StopKind::Unsuitable, message)
    }

    /// A fault in the program.
    pub fn internal(message: impl Into<String>) -> Self {
        Self::new(StopKind::Internal, message)
    }

    /// The length of a route is more than `f64` can hold.
    pub fn route_overflow() -> Self {
        Self::unsuitable("the weights along a route overflow a 64-bit real; rescale them")
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        [&[self.kind as u8], self.message.as_bytes()].concat()
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        use StopKind::*;
        let (&code, message) = bytes.split_first()?;
        let kind =
            [Cancelled, Invalid, NotFound, Unsuitable, Forbidden, OutOfMemory].into_iter().find(|&k| k as u8 == code);
        Some(Self::new(kind.unwrap_or(Internal), String::from_utf8_lossy(message)))
    }
}
