//! Cuts a list into pages that each fit in one message.

use prost::Message;

/// What gRPC clients accept by default, less room for the token.
const PAGE_BYTES: usize = (4 << 20) - 1024;
/// The most that an item's tag and length take.
const FRAMING_BYTES: usize = 6;

/// The first of the `items`, and the key of the one that the next page starts with, which is empty if none is left.
pub(super) fn page<T: Message>(items: impl Iterator<Item = T>, size: u32, key: fn(T) -> String) -> (Vec<T>, String) {
    let (mut page, mut bytes) = (Vec::new(), 0);
    for item in items {
        bytes += item.encoded_len() + FRAMING_BYTES;
        if !page.is_empty() && (bytes > PAGE_BYTES || page.len() == size as usize) {
            return (page, key(item));
        }
        page.push(item);
    }
    (page, String::new())
}
