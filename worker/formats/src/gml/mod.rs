//! GML: nested lists of keys and values, `graph [ node [ id 1 ] edge [ source 1 target 2 ] ]`.

mod tokens;

use self::tokens::Token;
use crate::document::{Document, Edge, Node, weight_rank};
use crate::error::Error;
use crate::output::Output;
use crate::property::PropertyType;
use crate::text::Text;
use crate::{limits, number};

enum Value {
    Scalar {
        text: String,
        quoted: bool,
    },
    /// Its entries come next.
    List,
}

/// A key in lower case with its value.
struct Entry {
    line: u64,
    key: String,
    value: Value,
}

struct Parser<'a, 'b> {
    text: &'a mut Text<'b>,
    name: &'a str,
    depth: usize,
}

pub(crate) fn read(text: &mut Text<'_>, output: &mut Output<'_>) -> Result<(), Error> {
    let name = output.name;
    let mut parser = Parser { text, name, depth: 0 };
    let mut found = false;
    while let Some(entry) = parser.entry()? {
        match (entry.key.as_str(), entry.value) {
            ("graph", Value::List) if found => return Err(Error::line(name, entry.line, "a second graph starts here")),
            ("graph", Value::List) => {
                found = true;
                parser.graph(output)?;
            }
            (_, value) => parser.skip(&value)?,
        }
    }
    if found { Ok(()) } else { Err(Error::file(name, "has no `graph [`, which GML needs")) }
}

impl Parser<'_, '_> {
    fn graph(&mut self, output: &mut Output<'_>) -> Result<(), Error> {
        let mut document = Document::new(output, false);
        let (mut undirected, mut has_edges, mut weight_name) = (true, false, None);
        while let Some(Entry { line, key, value }) = self.entry()? {
            match (key.as_str(), value) {
                ("directed", Value::Scalar { text, .. }) => {
                    if has_edges && undirected != is_false(&text) {
                        return Err(Error::line(self.name, line, "`directed` must come before the edges"));
                    }
                    undirected = is_false(&text);
                }
                ("node", Value::List) => {
                    let node = self.node(line, document.output)?;
                    document.node(node)?;
                }
                ("edge", Value::List) => {
                    has_edges = true;
                    let edge = Edge { line, undirected, ..Edge::default() };
                    let edge = self.edge(edge, &mut weight_name, &mut document)?;
                    document.edge(edge)?;
                }
                (_, value) => self.skip(&value)?,
            }
        }
        document.output.survey.undirected = undirected;
        document.finish(weight_name)
    }

    fn node(&mut self, line: u64, output: &mut Output<'_>) -> Result<Node, Error> {
        let mut node = Node { line, ..Node::default() };
        while let Some(Entry { key, value, .. }) = self.entry()? {
            if let (Value::Scalar { text, quoted }, false) = (&value, key == "id") {
                node.attributes.offer(false, (&key, quoted.then_some(PropertyType::Text)), text, output);
            }
            match (key.as_str(), value) {
                ("id", Value::Scalar { text, .. }) => node.id = text,
                ("label", Value::Scalar { text, .. }) => node.label = Some(text),
                ("name", Value::Scalar { text, .. }) => node.label = node.label.or(Some(text)),
                (_, value) => self.skip(&value)?,
            }
        }
        Ok(node)
    }

    /// The first edge with a weight settles `weight_name` for all.
    fn edge(
        &mut self,
        mut edge: Edge,
        weight_name: &mut Option<String>,
        document: &mut Document<'_, '_>,
    ) -> Result<Edge, Error> {
        let mut best: Option<(usize, String, String)> = None;
        while let Some(Entry { key, value, .. }) = self.entry()? {
            let Value::Scalar { text, quoted } = value else {
                self.skip(&value)?;
                continue;
            };
            if !matches!(key.as_str(), "source" | "target" | "directed") {
                edge.attributes.offer(true, (&key, quoted.then_some(PropertyType::Text)), &text, document.output);
            }
            match key.as_str() {
                "source" => edge.source = text,
                "target" => edge.target = text,
                "directed" => edge.undirected = is_false(&text),
                _ if weight_name.as_ref().is_some_and(|name| *name != key) => {}
                _ => {
                    // `value "friend"` is no weight, but `weight "heavy"` is a bad one.
                    let is_text = quoted && weight_name.is_none() && number::real(text.as_bytes(), true).is_none();
                    document.pass_over(&key, &text);
                    let rank = weight_rank(&key, document.output.options).filter(|&rank| rank == 0 || !is_text);
                    best = best.into_iter().chain(rank.map(|rank| (rank, key, text))).min();
                }
            }
        }
        if let Some((_, key, text)) = best {
            edge.attributes.leave_out_weight(&key, document.output);
            (*weight_name, edge.weight) = (Some(key), Some(text));
        }
        Ok(edge)
    }

    /// The next entry of the current list, or `None` at its end.
    fn entry(&mut self) -> Result<Option<Entry>, Error> {
        let name = self.name;
        let cut_off = |line| Error::line(name, line, "the file ends inside a list; it may be cut off");
        let (line, key) = match tokens::next(self.text, name)? {
            None if self.depth == 0 => return Ok(None),
            None => return Err(cut_off(self.text.line())),
            Some((_, Token::Close)) if self.depth > 0 => {
                self.depth -= 1;
                return Ok(None);
            }
            Some((line, Token::Word(key))) if key.starts_with(|first: char| first.is_alphabetic() || first == '_') => {
                (line, key.to_lowercase())
            }
            Some((line, Token::Word(text) | Token::Quoted(text))) => {
                return Err(Error::row(name, line, text.as_bytes(), "a key"));
            }
            Some((line, _)) => return Err(Error::line(name, line, "found a bracket, expected a key")),
        };
        let value = match tokens::next(self.text, name)?.ok_or_else(|| cut_off(line))?.1 {
            Token::Word(text) => Value::Scalar { text, quoted: false },
            Token::Quoted(text) => Value::Scalar { text, quoted: true },
            Token::Open if self.depth == limits::NESTING => return Err(Error::too_deep(name, line)),
            Token::Open => {
                self.depth += 1;
                Value::List
            }
            Token::Close => return Err(Error::row(name, line, key.as_bytes(), "a value after it")),
        };
        Ok(Some(Entry { line, key, value }))
    }

    fn skip(&mut self, value: &Value) -> Result<(), Error> {
        let inside = self.depth;
        while matches!(value, Value::List) && self.depth >= inside {
            self.entry()?;
        }
        Ok(())
    }
}

fn is_false(text: &str) -> bool {
    text == "0" || text.eq_ignore_ascii_case("false")
}
