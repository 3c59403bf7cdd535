//! A file as UTF-8 text that knows its line number.

mod decode;
pub(crate) mod lines;

use bytes::Bytes;
pub(crate) use decode::encoding_named;
use encoding_rs::Encoding;

use self::decode::Decoder;
use crate::error::Error;
use crate::limits;
use crate::source::{Position, Raw};

/// The stretch of a file from which its format and dialect are decided.
pub(crate) const PROBE_BYTES: usize = 256 << 10;

/// Text that ends early if it cannot be read or decoded. The lines before the fault are delivered first, so that an
/// earlier bad row is the one reported; [`Text::finish`] then tells of the fault.
pub(crate) struct Text<'a> {
    name: &'a str,
    decoder: Decoder<'a>,
    buffer: Vec<u8>,
    start: usize,
    /// The bytes of text that have been consumed.
    offset: u64,
    line: u64,
    after_return: bool,
    ended: bool,
    /// The caller has asked for more when nothing was left.
    exhausted: bool,
    fault: Option<Error>,
}

impl<'a> Text<'a> {
    pub(crate) fn new(name: &'a str, raw: Raw<'a>, encoding: Option<&'static Encoding>) -> Result<Self, Error> {
        let decoder = Decoder::new(raw, encoding).map_err(|problem| Error::file(name, problem))?;
        let (buffer, offset) = (Vec::new(), decoder.mark_bytes as u64);
        Ok(Self {
            name,
            decoder,
            buffer,
            start: 0,
            offset,
            line: 1,
            after_return: false,
            ended: false,
            exhausted: false,
            fault: None,
        })
    }

    /// The line of the next byte.
    pub(crate) fn line(&self) -> u64 {
        self.line
    }

    pub(crate) fn guessed_encoding(&self) -> bool {
        self.decoder.guessed
    }

    /// The next `bytes` bytes, or fewer at the end, and whether they are the last.
    pub(crate) fn peek(&mut self, bytes: usize) -> (&[u8], bool) {
        while !self.ended && self.buffer.len() - self.start <= bytes {
            self.buffer.drain(..std::mem::take(&mut self.start));
            let wanted = (bytes + 1 - self.buffer.len()).max(PROBE_BYTES);
            match self.decoder.append(&mut self.buffer, wanted) {
                Ok(more) => self.ended = !more,
                Err(problem) => {
                    self.fault = Some(Error::line(self.name, self.line + lines::count(&self.buffer), problem));
                    self.buffer.truncate(lines::complete(&self.buffer));
                    self.ended = true;
                }
            }
        }
        let rest = &self.buffer[self.start..];
        self.exhausted = rest.is_empty();
        (&rest[..bytes.min(rest.len())], rest.len() <= bytes)
    }

    /// About `bytes` bytes of whole records, and at least one record unless the text has ended. `complete` measures
    /// the whole records at the start of a text that goes on.
    pub(crate) fn peek_records(&mut self, mut bytes: usize, complete: impl Fn(&[u8]) -> usize) -> Result<&[u8], Error> {
        let (name, line) = (self.name, self.line);
        loop {
            let (window, last) = self.peek(bytes);
            let length = if last { window.len() } else { complete(window) };
            if last || length > 0 {
                return Ok(&self.buffer[self.start..][..length]);
            }
            if bytes >= limits::LINE_BYTES {
                let expected = format!("a line of at most {} MiB", limits::LINE_BYTES >> 20);
                return Err(Error::row(name, line, window, expected));
            }
            bytes = limits::LINE_BYTES.min(bytes * 2 + 1);
        }
    }

    /// The lines from which decisions about the file are taken.
    pub(crate) fn probe(&mut self) -> Result<&[u8], Error> {
        self.peek_records(PROBE_BYTES, lines::complete)
    }

    /// Passes over bytes that have been peeked at.
    pub(crate) fn consume(&mut self, bytes: usize) {
        let passed = &self.buffer[self.start..][..bytes];
        self.line += lines::count(passed) - u64::from(self.after_return && passed.starts_with(b"\n"));
        self.after_return = passed.last().map_or(self.after_return, |&byte| byte == b'\r');
        self.start += bytes;
        self.offset += bytes as u64;
    }

    /// Consumes bytes and hands them over, copying either them or what follows, whichever is less.
    pub(crate) fn take(&mut self, bytes: usize) -> Bytes {
        let from = self.start;
        self.consume(bytes);
        if bytes < self.buffer.len() - self.start {
            return Bytes::copy_from_slice(&self.buffer[from..self.start]);
        }
        let rest = self.buffer.split_off(std::mem::take(&mut self.start));
        Bytes::from(std::mem::replace(&mut self.buffer, rest)).slice(from..)
    }

    /// The next line and its number.
    pub(crate) fn next_line(&mut self) -> Result<Option<(u64, &[u8])>, Error> {
        let (line, next) = lines::first(self.peek_records(256, lines::complete)?);
        let (length, start, number) = (line.len(), self.start, self.line);
        self.consume(next);
        Ok((next > 0).then(|| (number, &self.buffer[start..][..length])))
    }

    /// If the text is a plain file's own bytes: the next byte's place, the file's length, and whether it is known to
    /// be UTF-8.
    pub(crate) fn place_in_file(&self) -> Option<(Position, u64, bool)> {
        let position = Position { offset: self.offset, line: self.line };
        Some((position, self.decoder.raw.file_length()?, self.decoder.verbatim()?))
    }

    /// Goes on at a later place of a plain file.
    pub(crate) fn seek(&mut self, position: Position) {
        self.decoder.seek(position.offset);
        self.buffer.clear();
        (self.start, self.offset, self.line) = (0, position.offset, position.line);
        (self.after_return, self.ended, self.fault) = (false, false, None);
    }

    /// The outcome of reading the text. A fault outranks whatever a parser made of the early end.
    pub(crate) fn finish(self, outcome: Result<(), Error>) -> Result<(), Error> {
        match self.fault {
            Some(fault) if outcome.is_ok() || self.exhausted => Err(fault),
            _ => outcome,
        }
    }
}
