//! Splitting delimited text into records and cells.
//!
//! The cutter and the parsers share this code, so they agree on where a record ends. The `csv` crate does not serve:
//! it knows no runs of spaces, no spaces before a quote, and takes an unclosed quote to the end of the file silently.

use std::borrow::Cow;

use memchr::{memchr, memchr2};
use serde::{Deserialize, Serialize};

use super::arrows::Link;
use crate::error::{Error, excerpt};
use crate::limits;
use crate::text::lines;

/// A quote that stays open for longer is a stray one.
const QUOTED_LINES_BYTES: usize = 4 * limits::ID_BYTES;

pub(crate) type Cell<'a> = Cow<'a, [u8]>;

/// The byte between cells. A space stands for any run of spaces and tabs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Delimiter(pub u8);

/// The extent of a record.
pub(crate) struct Record<'a> {
    /// Without the line ending.
    pub text: &'a [u8],
    /// The offset of the next record.
    pub next: usize,
    pub quotes: Quotes,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Quotes {
    Fine,
    SpanLines,
    /// A quote is not closed properly, so the record is taken to end with its first line.
    Stray,
    /// As `Stray`, but more input could close the quote.
    Open,
}

impl Record<'_> {
    pub(crate) fn is_well_formed(&self) -> bool {
        matches!(self.quotes, Quotes::Fine | Quotes::SpanLines)
    }

    pub(crate) fn lines(&self) -> u64 {
        1 + if self.quotes == Quotes::SpanLines { lines::count(self.text) } else { 0 }
    }
}

impl Delimiter {
    pub(crate) const SPACE: Self = Self(b' ');
    pub(crate) const COMMA: Self = Self(b',');
    pub(crate) const TAB: Self = Self(b'\t');
    /// An arrow or a dash between the ends.
    pub(crate) const ARROW: Self = Self(0x80);
    /// As `ARROW`, with a number after the second end.
    pub(crate) const ARROW_AND_WEIGHT: Self = Self(0x81);
    /// Splits nothing, as text has no zero bytes.
    pub(crate) const NONE: Self = Self(0);

    pub(crate) fn named(name: &str) -> Result<Self, Error> {
        match name.as_bytes() {
            b"tab" | b"\\t" | b"\t" => Ok(Self(b'\t')),
            b"space" | b" " => Ok(Self::SPACE),
            &[byte] if !byte.is_ascii_alphanumeric() && !b"\"\r\n.-+".contains(&byte) => Ok(Self(byte)),
            _ => Err(Error::new(format!(
                "--delimiter {} cannot be used; expected `tab`, `space`, or one ASCII character that is no \
                 letter, digit, sign, point or double quote",
                excerpt(name.as_bytes())
            ))),
        }
    }

    pub(crate) fn is_arrow(self) -> bool {
        self == Self::ARROW || self == Self::ARROW_AND_WEIGHT
    }

    /// Splits the first record of `bytes` into `cells`.
    pub(crate) fn split<'a>(self, bytes: &'a [u8], cells: &mut Vec<Cell<'a>>) -> Record<'a> {
        cells.clear();
        let (first_line, after_first_line) = lines::first(bytes);
        if self.is_arrow() {
            match Link::of(first_line).and_then(|link| link.cells(self == Self::ARROW_AND_WEIGHT)) {
                Some(parts) => cells.extend(parts.map(Cell::from)),
                None => cells.push(trim(first_line).into()),
            }
            return Record { text: first_line, next: after_first_line, quotes: Quotes::Fine };
        }
        // A quote in a comment must not swallow the lines below it.
        let scope = if is_marked(first_line) { first_line } else { bytes };
        let (mut at, mut line_end) = (0, first_line.len());
        loop {
            at = self.skip_padding(scope, at);
            if at == line_end && self == Self::SPACE {
                break;
            }
            match (scope.get(at) == Some(&b'"')).then(|| self.quoted(scope, at, line_end)) {
                Some(Ok((cell, end))) => {
                    cells.push(cell);
                    at = end;
                    if at > line_end {
                        line_end = at + lines::first(&scope[at..]).0.len();
                    }
                }
                Some(Err(quotes)) => return Record { text: first_line, next: after_first_line, quotes },
                None => {
                    let end = self.cell_end(&scope[..line_end], at);
                    cells.push(trim(&scope[at..end]).into());
                    at = end;
                }
            }
            cells.truncate(limits::COLUMNS);
            if at == line_end {
                break;
            }
            at += usize::from(self != Self::SPACE);
        }
        let quotes = if line_end > first_line.len() { Quotes::SpanLines } else { Quotes::Fine };
        Record { text: &bytes[..line_end], next: lines::after_ending(bytes, line_end), quotes }
    }

    /// The length of the records that are complete whatever follows.
    pub(crate) fn complete_records(self, bytes: &[u8]) -> usize {
        let bytes = &bytes[..lines::complete(bytes)];
        self.quoted_records(bytes).find(|(_, quotes)| *quotes == Quotes::Open).map_or(bytes.len(), |(start, _)| start)
    }

    pub(crate) fn has_one_record_a_line(self, bytes: &[u8]) -> bool {
        self.quoted_records(bytes).all(|(_, quotes)| quotes == Quotes::Fine)
    }

    /// The offsets of the records that have a quote in them.
    fn quoted_records(self, bytes: &[u8]) -> impl Iterator<Item = (usize, Quotes)> {
        let (mut at, mut cells) = (0, Vec::new());
        std::iter::from_fn(move || {
            let quote = at + memchr(b'"', &bytes[at..])?;
            let start = at + lines::complete(&bytes[at..=quote]);
            let record = self.split(&bytes[start..], &mut cells);
            at = start + record.next;
            let comment = record.quotes == Quotes::Open && is_marked(record.text);
            Some((start, if comment { Quotes::Fine } else { record.quotes }))
        })
    }

    fn skip_padding(self, bytes: &[u8], at: usize) -> usize {
        at + bytes[at..].iter().take_while(|&&byte| byte == b' ' || (byte == b'\t' && self.0 != b'\t')).count()
    }

    fn cell_end(self, line: &[u8], at: usize) -> usize {
        let other = if self == Self::SPACE { b'\t' } else { self.0 };
        memchr2(self.0, other, &line[at..]).map_or(line.len(), |length| at + length)
    }

    /// The cell whose quote opens at `at`, and the offset of the delimiter or line ending after it.
    fn quoted(self, bytes: &[u8], at: usize, line_end: usize) -> Result<(Cell<'_>, usize), Quotes> {
        let line = &bytes[..line_end];
        // Spark and R put a backslash before a quote, where the standard doubles it.
        let on_one_line = self.closed(line, at, b'"').or_else(|quotes| self.closed(line, at, b'\\').or(Err(quotes)));
        match on_one_line {
            Err(Quotes::Open) => {
                let reach = bytes.len().min(at + QUOTED_LINES_BYTES);
                let cell = self.closed(&bytes[..reach], at, b'"');
                let cut_short = reach < bytes.len() && cell.as_ref().map_or(true, |(_, end)| *end == reach);
                if cut_short { Err(Quotes::Stray) } else { cell }
            }
            Err(quotes) => {
                // In `"Weird Al" Yankovic` the quotes are part of the text.
                let cell = &line[at..self.cell_end(line, at)];
                let paired = memchr::memchr_iter(b'"', cell).count().is_multiple_of(2);
                if paired { Ok((trim(cell).into(), at + cell.len())) } else { Err(quotes) }
            }
            cell => cell,
        }
    }

    fn closed(self, bytes: &[u8], open: usize, escape: u8) -> Result<(Cell<'_>, usize), Quotes> {
        let (mut unescaped, mut from, mut at) = (Vec::new(), open + 1, open + 1);
        let close = loop {
            at += memchr2(b'"', escape, &bytes[at..]).ok_or(Quotes::Open)?;
            if bytes[at] == escape && bytes.get(at + 1).is_some_and(|&next| next == b'"' || next == escape) {
                unescaped.extend_from_slice(&bytes[from..at]);
                (from, at) = (at + 1, at + 2);
            } else if bytes[at] == b'"' {
                break at;
            } else {
                at += 1;
            }
        };
        let end = self.skip_padding(bytes, close + 1);
        let spaced = self == Self::SPACE && end > close + 1;
        if !spaced && bytes.get(end).is_some_and(|&byte| ![self.0, b'\n', b'\r'].contains(&byte)) {
            return Err(Quotes::Stray);
        }
        let last = &bytes[from..close];
        Ok((if from == open + 1 { last.into() } else { [&unescaped, last].concat().into() }, end))
    }
}

/// Whether the line starts as a comment does.
pub(crate) fn is_marked(line: &[u8]) -> bool {
    matches!(line.trim_ascii_start(), [b'#' | b'%', ..])
}

/// Whether a line that starts with a comment's mark goes on as an id such as `#rust` would.
pub(crate) fn could_be_id(marked_line: &[u8]) -> bool {
    marked_line.trim_ascii_start().get(1).is_some_and(|byte| !b" \t#%!-=*".contains(byte))
}

/// Also strips no-break spaces, the byte-order marks of joined files, and DOS's end-of-file mark.
fn trim(mut cell: &[u8]) -> &[u8] {
    loop {
        cell = match cell.trim_ascii() {
            [0xc2, 0xa0, rest @ ..] | [rest @ .., 0xc2, 0xa0] | [0xef, 0xbb, 0xbf, rest @ ..] => rest,
            [0x1a] => &[],
            trimmed => return trimmed,
        }
    }
}
