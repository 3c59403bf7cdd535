//! NetworkX's edge attributes, `{'weight': 5}`, at the end of a delimited row.

use memchr::memmem;

/// Whether a cell starts a dictionary, and is not an id in braces.
pub(crate) fn starts(cell: &[u8]) -> bool {
    matches!(cell, [b'{', b'\'' | b'"' | b'}', ..])
}

/// The text that holds the dictionary which `cell` starts: delimiters within it may have cut it into several cells.
pub(crate) fn whole<'a>(row: &'a [u8], cell: &'a [u8]) -> &'a [u8] {
    if cell.ends_with(b"}") { cell } else { memmem::find(row, cell).map_or(row, |start| &row[start..]) }
}

/// The keys, each with the text of its value. A value that is a list or a text is cut short at its first comma.
pub(crate) fn entries(text: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    memchr::memchr_iter(b':', text).filter_map(|colon| {
        let (&quote, before) = text[..colon].split_last().filter(|(quote, _)| matches!(quote, b'\'' | b'"'))?;
        let key = &before[memchr::memrchr(quote, before)? + 1..];
        // No number is longer, and a bound keeps a long row from being scanned once for each colon.
        let value = text[colon + 1..text.len().min(colon + 128)].split(|byte| b",}".contains(byte)).next()?;
        let value = value.trim_ascii();
        let unquoted = value.strip_prefix(&[quote]).and_then(|value| value.strip_suffix(&[quote]));
        Some((key, unquoted.unwrap_or(value)))
    })
}

/// The text of a key's value, which is empty if the key is not there.
pub(crate) fn value<'a>(text: &'a [u8], key: &str) -> &'a [u8] {
    entries(text).find(|entry| entry.0 == key.as_bytes()).map_or(&[], |entry| entry.1)
}
