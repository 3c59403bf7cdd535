//! Reading one plain file from several processes at once.
//!
//! A split starts after the first line break at its nominal offset. That is a record boundary as long as no earlier
//! split has a line break inside quotes, so each split checks its own lines, and at the first one in doubt the
//! sequential reader takes over again.

use std::fs::File;
use std::os::unix::fs::FileExt;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::input::{InputBlock, Layout, Plan};
use crate::error::Error;
use crate::source::Position;
use crate::text::lines;

/// How far a split looks for the end of its last line.
const OVERHANG: u64 = 64 << 10;

/// The rest of an uncompressed file, divided into splits that can be read independently.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Span {
    pub(crate) plan: Plan,
    pub(crate) start: Position,
    pub(crate) end: u64,
    pub(crate) split_bytes: u64,
    /// The file is known to be UTF-8, where otherwise only ASCII has been seen.
    pub(crate) utf8: bool,
}

/// Whole records from a [`Span`].
pub struct Split {
    bytes: Bytes,
    lines: u64,
}

impl Split {
    /// Its bytes and its lines, by which it moves a [`Position`] on.
    pub fn extent(&self) -> (u64, u64) {
        (self.bytes.len() as u64, self.lines)
    }
}

impl Span {
    /// The file's place among those given to the reader, from 0.
    pub fn file(&self) -> usize {
        self.plan.file
    }

    pub fn start(&self) -> Position {
        self.start
    }

    /// The length of the file.
    pub fn end(&self) -> u64 {
        self.end
    }

    pub fn splits(&self) -> u64 {
        self.end.saturating_sub(self.start.offset).div_ceil(self.split_bytes)
    }

    /// The same as [`Self::splits`].
    pub fn shares(&self) -> u64 {
        self.splits()
    }

    /// Reads a split. `None` means that it, and all after it, must be left to the sequential reader.
    pub fn read(&self, file: &File, index: u64) -> Result<Option<Split>, Error> {
        let from = self.start.offset + index * self.split_bytes;
        let to = self.end.min(from + self.split_bytes);
        if let Layout::Binary(records) = &self.plan.layout {
            let bytes = self.bytes(file, from, to)?;
            return Ok(Some(Split { lines: (bytes.len() / records.size()) as u64, bytes }));
        }
        let origin = from - u64::from(index > 0);
        let window = self.bytes(file, origin, self.end.min(to + OVERHANG))?;
        let line_start = |offset: u64| {
            let before = (offset - 1 - origin) as usize;
            let found = memchr::memchr(b'\n', &window[before..]).map(|at| before + at + 1);
            found.or((origin + window.len() as u64 == self.end).then_some(window.len()))
        };
        let first = if index == 0 { Some(0) } else { line_start(from) };
        let Some(bytes) = first.zip(line_start(to)).map(|(first, last)| window.slice(first..last)) else {
            return Ok(None);
        };
        let decodes = if self.utf8 { simdutf8::basic::from_utf8(&bytes).is_ok() } else { bytes.is_ascii() };
        let separable = match &self.plan.layout {
            Layout::Delimited(dialect) => dialect.delimiter.has_one_record_a_line(&bytes),
            _ => true,
        };
        Ok((decodes && separable).then(|| Split { lines: lines::count(&bytes), bytes }))
    }

    /// Makes a block of a split, once the splits before it have told its first line.
    pub fn block(&self, split: Split, first_line: u64) -> InputBlock {
        InputBlock::records(&self.plan, first_line, split.bytes)
    }

    fn bytes(&self, file: &File, from: u64, to: u64) -> Result<Bytes, Error> {
        let mut bytes = vec![0; to.saturating_sub(from) as usize];
        file.read_exact_at(&mut bytes, from).map_err(|error| {
            Error::file(
                &self.plan.name,
                format_args!("{error}; it changed while it was read, or the workers see different files"),
            )
        })?;
        Ok(bytes.into())
    }
}
