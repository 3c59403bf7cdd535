//! Pajek: `*Vertices N` with labels, then sections of arcs and edges as pairs, lists or a matrix.

use crate::attributes::Attributes;
use crate::document::{Document, Edge, Node};
use crate::error::{Error, Expected, excerpt};
use crate::output::Output;
use crate::property::PropertyType;
use crate::text::{Text, lines};
use crate::{limits, number};

#[derive(Clone, Copy)]
enum Section {
    /// Before `*Vertices`.
    Start,
    Vertices,
    Pairs {
        undirected: bool,
    },
    Lists {
        undirected: bool,
    },
    /// The number of cells read so far.
    Matrix(u64),
    /// A partition or a vector of a project file, which is no part of the network.
    Other,
    /// As `Other`, before the network.
    Preface {
        has_vertices: bool,
    },
}

/// A source, a target and perhaps the text of a weight.
type Link<'a> = (u64, u64, Option<&'a [u8]>);

struct Parser<'a, 'b> {
    document: Document<'a, 'b>,
    section: Section,
    /// `None` if the file does not say. Then any number is a vertex, as in Infomap.
    vertices: Option<u64>,
    /// In a two-mode network, the vertices of the first mode, which are the rows of its matrix.
    first_mode: Option<u64>,
    /// The lines under `*Vertices`.
    listed: u64,
    has_title: bool,
}

pub(crate) fn read(text: &mut Text<'_>, output: &mut Output<'_>) -> Result<(), Error> {
    let name = output.name;
    let mut parser = Parser {
        document: Document::new(output, true),
        section: Section::Start,
        vertices: None,
        first_mode: None,
        listed: 0,
        has_title: false,
    };
    while let Some((number, line)) = text.next_line()? {
        match line.trim_ascii() {
            [] | [b'%' | b'#', ..] => {}
            [b'*', heading @ ..] => {
                parser.end_section()?;
                parser.start_section(heading).map_err(|expected| Error::row(name, number, line, expected))?;
            }
            content => parser.line(number, content)?,
        }
    }
    parser.end_section()?;
    if matches!(parser.section, Section::Start | Section::Preface { .. }) {
        return Err(Error::file(name, "has no network; Pajek needs `*Vertices` first"));
    }
    let Parser { mut document, vertices, .. } = parser;
    let vertices = vertices.unwrap_or(0);
    if document.output.options.labels {
        document.output.check_claim(vertices, true)?;
        for id in (1..=vertices).map(|vertex| vertex.to_string()) {
            if !document.has_label(&id) {
                document.node(Node { line: text.line(), id, ..Node::default() })?;
            }
        }
    } else {
        document.output.declare_vertices(vertices)?;
    }
    document.finish(None)
}

impl Parser<'_, '_> {
    fn start_section(&mut self, heading: &[u8]) -> Result<(), Expected> {
        let heading = heading.to_ascii_lowercase();
        let mut words = lines::words(&heading);
        self.section = match (words.next().unwrap_or_default(), self.section) {
            (b"network", Section::Start | Section::Preface { .. }) => Section::Start,
            (b"vertices", Section::Preface { has_vertices: false }) => Section::Preface { has_vertices: true },
            (b"vertices" | b"nodes", Section::Start | Section::Preface { .. }) => {
                let count = words.next().map(|word| number::count(word).ok_or("the number of vertices")).transpose()?;
                self.vertices = count.map(number::declared_vertices).transpose()?;
                let is_within = |first: &u64| (1..count.unwrap_or(0)).contains(first);
                self.first_mode = words.next().and_then(number::count).filter(is_within);
                Section::Vertices
            }
            (b"partition" | b"vector" | b"permutation" | b"cluster" | b"hierarchy", section) => match section {
                Section::Start | Section::Preface { .. } => Section::Preface { has_vertices: false },
                _ => Section::Other,
            },
            (_, Section::Start | Section::Preface { .. }) => return Err("`*Vertices` first".into()),
            (b"vertices", Section::Other) => Section::Other,
            (b"network" | b"vertices", _) => return Err("only one network in a file".into()),
            (b"arcs" | b"links", _) => Section::Pairs { undirected: false },
            // Infomap lists the links between its two kinds of node under `*Bipartite`.
            (b"edges" | b"bipartite", _) => Section::Pairs { undirected: true },
            (b"arcslist", _) => Section::Lists { undirected: false },
            (b"edgeslist", _) => Section::Lists { undirected: true },
            (b"matrix", _) => Section::Matrix(0),
            _ => return Err("`*Arcs`, `*Edges`, `*Arcslist`, `*Edgeslist` or `*Matrix`".into()),
        };
        if let Section::Pairs { undirected: true } | Section::Lists { undirected: true } = self.section {
            self.document.output.survey.undirected = true;
        }
        Ok(())
    }

    fn end_section(&self) -> Result<(), Error> {
        let (rows, columns) = self.matrix_size();
        match self.section {
            Section::Matrix(cells) if cells != rows * columns => {
                let problem = format!("its matrix has {cells} values, but {rows} by {columns} are declared");
                Err(Error::file(self.document.output.name, problem))
            }
            _ => Ok(()),
        }
    }

    fn matrix_size(&self) -> (u64, u64) {
        let vertices = self.vertices.unwrap_or(self.listed);
        self.first_mode.map_or((vertices, vertices), |first| (first, vertices - first))
    }

    fn vertex(&self, word: Option<&[u8]>) -> Result<u64, Expected> {
        match self.vertices {
            Some(vertices) => number::vertex(word, vertices),
            None => word.and_then(number::count).ok_or_else(|| "a vertex number".into()),
        }
    }

    fn line(&mut self, line: u64, text: &[u8]) -> Result<(), Error> {
        let (parsed, undirected) = match self.section {
            Section::Start => {
                if !std::mem::replace(&mut self.has_title, true) {
                    let title = excerpt(text);
                    self.document.output.warn(format_args!("skipped what is above `*Vertices`, starting with {title}"));
                }
                return Ok(());
            }
            Section::Other | Section::Preface { .. } => return Ok(()),
            Section::Vertices => match self.vertex(lines::words(text).next()) {
                Ok(vertex) => {
                    self.listed = limits::VERTICES.min(self.listed + 1);
                    let (label, mut attributes) = (label(text), Attributes::default());
                    if let Some(label) = label.as_deref().filter(|_| !self.document.output.options.labels) {
                        attributes.offer(false, ("label", Some(PropertyType::Text)), label, self.document.output);
                    }
                    return self.document.node(Node { line, id: vertex.to_string(), label, attributes });
                }
                Err(expected) => (Err(expected), false),
            },
            Section::Pairs { undirected } => (self.pair(text).map(|link| vec![link]), undirected),
            Section::Lists { undirected } => (self.list(text), undirected),
            Section::Matrix(cells) => (self.matrix_cells(text, cells), self.first_mode.is_some()),
        };
        let edge = |(source, target, weight): Link<'_>| Edge {
            attributes: Default::default(),
            line,
            source: source.to_string(),
            target: target.to_string(),
            weight: weight.map(|text| String::from_utf8_lossy(text).into_owned()),
            undirected,
        };
        match parsed {
            Ok(links) => links.into_iter().try_for_each(|link| self.document.edge(edge(link))),
            Err(expected) => self.document.output.reject(line, text, expected),
        }
    }

    fn pair<'t>(&self, text: &'t [u8]) -> Result<Link<'t>, Expected> {
        let mut words = without_relation(text);
        let source = self.vertex(words.next())?;
        let target = self.vertex(words.next())?;
        // Drawing attributes, such as `c Blue`, and times, such as `[1-5]`, may follow without a weight.
        let is_weight = |word: &&[u8]| {
            !(word[0].is_ascii_alphabetic() || word[0] == b'[') || fast_float2::parse::<f64, _>(word).is_ok()
        };
        Ok((source, target, words.next().filter(is_weight)))
    }

    fn list<'t>(&self, text: &'t [u8]) -> Result<Vec<Link<'t>>, Expected> {
        let mut words = without_relation(text);
        let source = self.vertex(words.next())?;
        let target = |word: &[u8]| self.vertex(Some(word.strip_prefix(b"-").unwrap_or(word)));
        words.map(|word| Ok((source, target(word)?, None))).collect()
    }

    fn matrix_cells<'t>(&mut self, text: &'t [u8], first: u64) -> Result<Vec<Link<'t>>, Expected> {
        let (rows, columns) = self.matrix_size();
        self.section = Section::Matrix(first + lines::words(text).count() as u64);
        let mut links = Vec::new();
        for (cell, word) in (first..).zip(lines::words(text)) {
            if cell >= rows * columns {
                return Err(format!("a matrix of {rows} by {columns}"));
            }
            if number::real(word, true).ok_or("finite numbers")? != 0.0 {
                links.push((cell / columns + 1, self.first_mode.unwrap_or(0) + cell % columns + 1, Some(word)));
            }
        }
        Ok(links)
    }
}

/// The words of a line, which in a network of several relations may start with one such as `2:`.
fn without_relation(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    lines::words(text).skip_while(|word| word.ends_with(b":"))
}

/// The word or quoted text after a vertex's number.
fn label(text: &[u8]) -> Option<String> {
    let rest = text[text.iter().position(u8::is_ascii_whitespace)?..].trim_ascii_start();
    let label = match rest.strip_prefix(b"\"") {
        Some(quoted) => quoted.split(|&byte| byte == b'"').next(),
        None => lines::words(rest).next(),
    };
    label.map(|label| String::from_utf8_lossy(label).into_owned())
}
