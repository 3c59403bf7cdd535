//! Keeps users' text short wherever it is stored or sent on.

/// Far more than any real warning or name needs.
const LONGEST_TEXT_BYTES: usize = 2048;
const MOST_TEXTS: usize = 64;
/// Of a request key.
pub(crate) const MAX_KEY_BYTES: usize = 256;

pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Users' text for a message: quoted, escaped, and short enough for gRPC's trailers.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(128) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

pub(crate) fn shorten(text: &mut String) {
    if text.len() > LONGEST_TEXT_BYTES {
        *text = format!("{}...", &text[..text.floor_char_boundary(LONGEST_TEXT_BYTES - 3)]);
    }
}

pub(crate) fn shorten_all(texts: &mut Vec<String>) {
    if texts.len() > MOST_TEXTS {
        let left_out = texts.drain(MOST_TEXTS - 1..).count();
        texts.push(format!("and {left_out} more"));
    }
    texts.iter_mut().for_each(shorten);
}
