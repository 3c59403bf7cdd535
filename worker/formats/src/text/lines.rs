//! Lines, which end in LF, CRLF or CR, and the words on them.

/// The first line without its ending, and the offset of the next.
pub(crate) fn first(bytes: &[u8]) -> (&[u8], usize) {
    let end = memchr::memchr2(b'\n', b'\r', bytes).unwrap_or(bytes.len());
    (&bytes[..end], after_ending(bytes, end))
}

/// The offset after the line ending at `end`.
pub(crate) fn after_ending(bytes: &[u8], end: usize) -> usize {
    if bytes[end..].starts_with(b"\r\n") { end + 2 } else { bytes.len().min(end + 1) }
}

pub(crate) fn each(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    std::iter::from_fn(move || {
        let (line, next) = first(bytes);
        bytes = &bytes[next..];
        (next > 0).then_some(line)
    })
}

/// The number of line endings.
pub(crate) fn count(bytes: &[u8]) -> u64 {
    let lone_returns = memchr::memchr_iter(b'\r', bytes).filter(|at| bytes.get(at + 1) != Some(&b'\n'));
    (memchr::memchr_iter(b'\n', bytes).count() + lone_returns.count()) as u64
}

/// The length of the lines that are complete whatever follows: a last CR may be half of a CRLF.
pub(crate) fn complete(bytes: &[u8]) -> usize {
    memchr::memrchr2(b'\n', b'\r', bytes.strip_suffix(b"\r").unwrap_or(bytes)).map_or(0, |at| at + 1)
}

pub(crate) fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

pub(crate) fn starts_with_ignoring_case(text: &[u8], prefix: &str) -> bool {
    text.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix.as_bytes()))
}
