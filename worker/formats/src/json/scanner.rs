//! Walks the outer lists and objects of a JSON document, so that only one of their items is in memory at a time.
//! `serde_json` parses each item.

use serde::de::IgnoredAny;

use crate::error::Error;
use crate::limits;
use crate::text::Text;

pub(super) struct Scanner<'a, 'b> {
    text: &'a mut Text<'b>,
    name: &'a str,
    /// The brackets that will close the open lists and objects.
    open: Vec<u8>,
    /// Nothing has come since the last opening bracket.
    at_start: bool,
}

impl<'a, 'b> Scanner<'a, 'b> {
    pub(super) fn new(text: &'a mut Text<'b>, name: &'a str) -> Self {
        Self { text, name, open: Vec::new(), at_start: false }
    }

    /// The next byte that is not white space.
    pub(super) fn peek(&mut self) -> Option<u8> {
        loop {
            let window = self.text.peek(256).0;
            let spaces = window.len() - window.trim_ascii_start().len();
            if spaces == 0 {
                return window.first().copied();
            }
            self.text.consume(spaces);
        }
    }

    /// Enters the list or the object that comes next.
    pub(super) fn enter(&mut self) -> Result<(), Error> {
        let closing = match self.peek() {
            _ if self.open.len() == limits::NESTING => return Err(Error::too_deep(self.name, self.text.line())),
            Some(b'[') => b']',
            Some(b'{') => b'}',
            _ => return Err(self.unexpected("a JSON list or object")),
        };
        self.open.push(closing);
        self.text.consume(1);
        self.at_start = true;
        Ok(())
    }

    /// Moves to the next value of the innermost list or object and gives its key, which is empty in a list. At the
    /// end it leaves that list or object.
    pub(super) fn next(&mut self) -> Result<Option<String>, Error> {
        let Some(&closing) = self.open.last() else { return Ok(None) };
        let at_start = std::mem::take(&mut self.at_start);
        if self.peek() == Some(closing) {
            self.text.consume(1);
            self.open.pop();
            return Ok(None);
        }
        if !at_start {
            self.expect(b',')?;
        }
        if closing == b']' {
            return Ok(Some(String::new()));
        }
        let (line, key) = self.value()?;
        let key = serde_json::from_slice(&key).map_err(|_| Error::row(self.name, line, &key, "a key in quotes"))?;
        self.expect(b':')?;
        Ok(Some(key))
    }

    /// The line and the text of the next value.
    pub(super) fn value(&mut self) -> Result<(u64, Vec<u8>), Error> {
        self.peek();
        let (line, mut reach) = (self.text.line(), 256);
        loop {
            let (window, last) = self.text.peek(reach);
            let mut values = serde_json::Deserializer::from_slice(window).into_iter::<IgnoredAny>();
            match values.next() {
                Some(Ok(_)) if last || values.byte_offset() < window.len() => {
                    let value = window[..values.byte_offset()].to_vec();
                    self.text.consume(value.len());
                    return Ok((line, value));
                }
                // A window that ends within a number is no fault of the file, so an error must hold in the whole.
                _ if !last && reach < limits::LINE_BYTES => reach *= 4,
                Some(Err(error)) if !error.is_eof() => return Err(self.unexpected("valid JSON, which has no NaN")),
                _ if last => return Err(Error::line(self.name, line, "the JSON ends too early; it may be cut off")),
                _ => return Err(self.unexpected(&format!("a value of at most {} MiB", limits::LINE_BYTES >> 20))),
            }
        }
    }

    /// Passes over the next value, however large.
    pub(super) fn skip(&mut self) -> Result<(), Error> {
        let depth = self.open.len();
        loop {
            if matches!(self.peek(), Some(b'[' | b'{')) { self.enter() } else { self.value().map(drop) }?;
            while self.open.len() > depth && self.next()?.is_none() {}
            if self.open.len() == depth {
                return Ok(());
            }
        }
    }

    pub(super) fn finish(mut self) -> Result<(), Error> {
        self.peek()
            .map_or(Ok(()), |_| Err(self.unexpected("the end of the JSON (one object a line is --format jsonl)")))
    }

    fn expect(&mut self, byte: u8) -> Result<(), Error> {
        if self.peek() != Some(byte) {
            return Err(self.unexpected(&format!("`{}` in the JSON", char::from(byte))));
        }
        self.text.consume(1);
        Ok(())
    }

    fn unexpected(&mut self, expected: &str) -> Error {
        match (self.text.line(), self.text.peek(256).0) {
            (line, []) => Error::line(self.name, line, "the JSON ends too early; it may be cut off"),
            (line, text) => Error::row(self.name, line, text, expected),
        }
    }
}
