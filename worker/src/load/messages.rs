//! What the ranks of a load tell each other, the engine and the user.

use gemel_engine::host::{Ids, Session, Stop};
use gemel_formats::ParsedIds;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Collective, and a checkpoint: every rank's value, in rank order.
pub(super) fn gather<T: Serialize + DeserializeOwned>(session: &Session, value: &T) -> Result<Vec<T>, Stop> {
    session.all_gather(encode(value)?)?.iter().map(|bytes| decode(bytes)).collect()
}

pub(super) fn encode(value: &impl Serialize) -> Result<Vec<u8>, Stop> {
    encode_within(value, 0)
}

/// For a value that takes about this many `bytes`. A large payload that had to grow would leave holes in the heap.
pub(super) fn encode_within(value: &impl Serialize, bytes: usize) -> Result<Vec<u8>, Stop> {
    postcard::to_extend(value, Vec::with_capacity(bytes + bytes / 64))
        .map_err(|error| Stop::internal(format!("cannot encode a part of the input: {error}")))
}

pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Stop> {
    postcard::from_bytes(bytes).map_err(|error| Stop::internal(format!("cannot decode a worker's message: {error}")))
}

pub(super) fn invalid(error: gemel_formats::Error) -> Stop {
    Stop::invalid(error.to_string())
}

pub(super) fn for_engine(ids: ParsedIds) -> Ids {
    match ids {
        ParsedIds::Small(ids) => Ids::Small(ids),
        ParsedIds::Unsigned(ids) => Ids::Unsigned(ids),
        ParsedIds::Signed(ids) => Ids::Signed(ids),
        ParsedIds::Text { bytes, ends } => Ids::Text { bytes, ends },
    }
}
