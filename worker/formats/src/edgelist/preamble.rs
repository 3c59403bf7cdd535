//! What the lines at the very top say about a delimited file.

use crate::error::Error;
use crate::records::cells::{Delimiter, could_be_id, is_marked};
use crate::text::{Text, lines};

#[derive(Default)]
pub(super) struct Preamble {
    pub delimiter: Option<Delimiter>,
    pub undirected: bool,
    pub two_sided: bool,
}

/// Reads Excel's `sep=` line and KONECT's first line, and passes over comments that would fill the whole probe.
pub(super) fn read(text: &mut Text<'_>) -> Result<Preamble, Error> {
    let mut preamble = Preamble::default();
    let (first, next) = lines::first(text.probe()?);
    let unquoted = first.strip_prefix(b"\"").and_then(|line| line.strip_suffix(b"\"")).unwrap_or(first);
    if let [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter, padding @ ..] = unquoted
        && padding.iter().all(|byte| byte == delimiter || *byte == b' ')
        && let Ok(delimiter) = Delimiter::named(&char::from(*delimiter).to_string())
    {
        preamble.delimiter = Some(delimiter);
        text.consume(next);
    } else if let Some(comment) = first.strip_prefix(b"%") {
        let kind = lines::words(comment).next();
        preamble.two_sided = kind == Some(b"bip");
        preamble.undirected = preamble.two_sided || kind == Some(b"sym");
    }
    loop {
        let probe = text.probe()?;
        let is_idle = |line: &[u8]| line.trim_ascii().is_empty() || (is_marked(line) && !could_be_id(line));
        let idle_bytes = if probe.trim_ascii().is_empty() || lines::each(probe).all(is_idle) { probe.len() } else { 0 };
        if idle_bytes == 0 {
            return Ok(preamble);
        }
        text.consume(idle_bytes);
    }
}
