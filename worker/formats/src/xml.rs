//! XML as a stream of elements and text, within limits. No entity is resolved but XML's own five.

use std::io::{self, BufRead, Read};

use quick_xml::events::{BytesStart, Event};
use quick_xml::{XmlVersion, escape};

use crate::error::Error;
use crate::limits;
use crate::text::Text;

enum Item {
    Start(Element),
    End,
    Text(String),
}

pub(crate) struct Element {
    pub line: u64,
    /// Without its namespace prefix.
    pub name: String,
    attributes: Vec<(String, String)>,
}

impl Element {
    pub(crate) fn get(&self, key: &str) -> Option<&str> {
        self.attributes.iter().find(|(name, _)| name == key).map(|(_, value)| value.as_str())
    }
}

pub(crate) struct Xml<'a, 'b> {
    name: &'a str,
    reader: quick_xml::Reader<Bounded<'a, 'b>>,
    buffer: Vec<u8>,
    depth: usize,
}

impl<'a, 'b> Xml<'a, 'b> {
    pub(crate) fn new(text: &'a mut Text<'b>, name: &'a str) -> Self {
        let mut reader = quick_xml::Reader::from_reader(Bounded { text, event_bytes: 0 });
        reader.config_mut().expand_empty_elements = true;
        Self { name, reader, buffer: Vec::new(), depth: 0 }
    }

    /// The next item, or `None` at the end of a whole document.
    fn next(&mut self) -> Result<Option<Item>, Error> {
        loop {
            self.buffer.clear();
            self.reader.get_mut().event_bytes = 0;
            let (name, line) = (self.name, self.reader.get_ref().text.line());
            let malformed = |problem: quick_xml::Error| {
                let problem: String = problem.to_string().chars().take(200).collect();
                Error::line(name, line, format_args!("malformed XML: {}", problem.escape_debug()))
            };
            let item = match self.reader.read_event_into(&mut self.buffer).map_err(malformed)? {
                Event::Start(_) if self.depth == limits::NESTING => return Err(Error::too_deep(name, line)),
                Event::Start(start) => {
                    self.depth += 1;
                    Item::Start(element(&start, line).map_err(malformed)?)
                }
                Event::End(_) => {
                    self.depth = self.depth.saturating_sub(1);
                    Item::End
                }
                Event::Text(text) => Item::Text(text.xml10_content().into_owned()),
                Event::CData(text) => Item::Text(text.xml10_content().into_owned()),
                Event::GeneralRef(entity) => {
                    let reference = format!("&{};", &*entity);
                    Item::Text(escape::unescape(&reference).map_err(|error| malformed(error.into()))?.into_owned())
                }
                Event::Eof if self.depth == 0 => return Ok(None),
                Event::Eof => {
                    return Err(Error::line(name, line, "the file ends inside an element; it may be cut off"));
                }
                _ => continue,
            };
            return Ok(Some(item));
        }
    }

    /// The next child of the current element, or `None` at its end.
    pub(crate) fn child(&mut self) -> Result<Option<Element>, Error> {
        loop {
            match self.next()? {
                Some(Item::Start(element)) => return Ok(Some(element)),
                Some(Item::Text(_)) => {}
                Some(Item::End) | None => return Ok(None),
            }
        }
    }

    /// Reads to the end of the current element, and gives its text, trimmed. It stops collecting at a length that no
    /// id may have.
    pub(crate) fn content(&mut self) -> Result<String, Error> {
        let (inside, mut content) = (self.depth, String::new());
        while self.depth >= inside
            && let Some(item) = self.next()?
        {
            match item {
                Item::Text(text) if content.is_empty() => content += text.trim_start(),
                Item::Text(text) if content.len() <= 2 * limits::ID_BYTES => content += &text,
                _ => {}
            }
        }
        content.truncate(content.trim_end().len());
        Ok(content)
    }
}

fn element(start: &BytesStart<'_>, line: u64) -> quick_xml::Result<Element> {
    let mut attributes = Vec::new();
    for attribute in start.attributes().with_checks(false) {
        let attribute = attribute?;
        let value = attribute.normalized_value(XmlVersion::Implicit1_0)?.into_owned();
        attributes.push((attribute.key.0.to_owned(), value));
    }
    Ok(Element { line, name: start.local_name().as_ref().to_owned(), attributes })
}

/// Fails once a single tag or text outgrows the limit, as the XML reader would buffer all of it.
struct Bounded<'a, 'b> {
    text: &'a mut Text<'b>,
    event_bytes: usize,
}

impl BufRead for Bounded<'_, '_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.event_bytes > limits::LINE_BYTES {
            return Err(io::Error::other(format!("a tag or text is longer than {} MiB", limits::LINE_BYTES >> 20)));
        }
        Ok(self.text.peek(4096).0)
    }

    fn consume(&mut self, bytes: usize) {
        self.event_bytes += bytes;
        self.text.consume(bytes);
    }
}

impl Read for Bounded<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.fill_buf()?.read(buffer)?;
        self.consume(bytes);
        Ok(bytes)
    }
}
