//! A JSON document with a list of edges, and perhaps one of nodes.

use std::collections::{HashMap, HashSet};

use super::scanner::Scanner;
use super::table;
use crate::attributes::Attributes;
use crate::columns::{SAMPLE_ROWS, names};
use crate::error::{Error, excerpt};
use crate::ids::Id;
use crate::options::Role;
use crate::output::Output;
use crate::property::Owner;
use crate::records::objects::Fields;
use crate::table::Tables;
use crate::text::{PROBE_BYTES, Text};
use crate::value::Value;
use crate::{limits, number};

const NO_EDGES: &str = "is JSON without a list of edges; expected `nodes` and `links` or `edges`, as in NetworkX's \
    node_link_data, or a list of objects, as in pandas' to_json(orient=\"records\")";
/// What a node costs to hold beyond its text.
const NODE_BYTES: usize = 96;

struct Node {
    line: u64,
    id: Option<String>,
    label: Option<String>,
    attributes: Attributes,
}

/// What the ends of the edges refer to.
#[derive(Clone, Copy, PartialEq)]
enum Reference {
    Id,
    Label,
    /// The node's place in the list, as in D3.
    Place,
}

struct Parser<'a, 'b, 'c> {
    scanner: Scanner<'a, 'b>,
    tables: &'a mut Tables,
    output: &'a mut Output<'c>,
    /// Held until the edges show how they refer to them.
    nodes: Vec<Node>,
    held_bytes: usize,
    /// The ends of the first edges, once a list of edges has been seen.
    ends: Option<HashSet<String>>,
    /// The nodes were there before the edges, which took their names from them.
    renamed: bool,
    /// The names that pandas gives apart from its rows.
    columns: Vec<String>,
}

pub(crate) fn read(text: &mut Text<'_>, role: Role, tables: &mut Tables, output: &mut Output<'_>) -> Result<(), Error> {
    let scanner = Scanner::new(text, output.name);
    let (nodes, columns) = (Vec::new(), Vec::new());
    let mut parser = Parser { scanner, tables, output, nodes, held_bytes: 0, ends: None, renamed: false, columns };
    match (role, parser.scanner.peek()) {
        (Role::Vertices, _) => {
            parser.ends = Some(HashSet::new());
            parser.output.survey.reasons.push(format!("{} is a list of nodes, and gave vertices", parser.output.name));
            parser.nodes()
        }
        (Role::Edges, Some(b'[')) => parser.edges(),
        (Role::Edges, _) => parser.object(),
    }?;
    if parser.ends.as_ref().is_none_or(|ends| ends.is_empty() && parser.nodes.is_empty()) {
        return Err(Error::file(parser.output.name, NO_EDGES));
    }
    parser.add_nodes()?;
    parser.scanner.finish()
}

impl Parser<'_, '_, '_> {
    fn object(&mut self) -> Result<(), Error> {
        let mut has_schema = false;
        self.scanner.enter()?;
        while let Some(key) = self.scanner.next()? {
            match (key.to_lowercase().as_str(), self.scanner.peek()) {
                ("links" | "edges" | "relationships" | "arcs", Some(b'[')) => self.edges()?,
                ("data", Some(b'[')) if has_schema || !self.columns.is_empty() => self.edges()?,
                ("schema", Some(b'{')) => {
                    has_schema = true;
                    self.scanner.skip()?;
                }
                ("nodes" | "vertices", Some(b'[' | b'{')) => self.nodes()?,
                ("graph" | "elements" | "options", Some(b'{')) => self.object()?,
                ("columns", Some(b'[')) => {
                    self.columns = serde_json::from_slice(&self.scanner.value()?.1).unwrap_or_default()
                }
                ("directed" | "type", Some(b'f' | b'"' | b'0')) => {
                    if matches!(&self.scanner.value()?.1[..], b"false" | b"0" | b"\"undirected\"") {
                        self.output.survey.undirected = true;
                        self.output.survey.arcs_are_undirected = self.ends.is_some();
                    }
                }
                _ => self.scanner.skip()?,
            }
        }
        Ok(())
    }

    fn nodes(&mut self) -> Result<(), Error> {
        self.scanner.enter()?;
        while let Some(key) = self.scanner.next()? {
            let (line, text) = self.scanner.value()?;
            // A node may be no more than its id.
            let wrapped = if text.starts_with(b"{") { text } else { [b"{\"id\":", &text[..], b"}"].concat() };
            let fields =
                Fields::parse(&wrapped).map_err(|expected| Error::row(self.output.name, line, &wrapped, expected))?;
            let any = |keys: &[&str]| {
                let value = |wanted: &&str| fields.0.iter().find(|field| field.0.eq_ignore_ascii_case(wanted));
                keys.iter().filter_map(value).map(|field| field.1.to_string()).next()
            };
            let id = Some(key).filter(|key| !key.is_empty()).or_else(|| any(&["id", "key"]));
            let mut node = Node { line, id, label: any(&["label", "name"]), attributes: Attributes::default() };
            for (key, text) in fields.0.iter().filter(|field| !names::is_among(&field.0.to_lowercase(), "id key")) {
                node.attributes.offer(false, (key, None), text, self.output);
            }
            self.held_bytes += node.attributes.bytes();
            self.held_bytes +=
                NODE_BYTES + [&node.id, &node.label].into_iter().flatten().map(String::len).sum::<usize>();
            if self.held_bytes as u64 > self.output.options.reader_memory.max(limits::TRUSTED_BYTES) {
                return Err(Error::file(self.output.name, "its nodes do not fit in the worker's memory; see --memory"));
            }
            self.nodes.push(node);
        }
        Ok(())
    }

    fn edges(&mut self) -> Result<(), Error> {
        self.scanner.enter()?;
        let (mut first, mut bytes, mut more) = (Vec::new(), 0, true);
        while more && first.len() < SAMPLE_ROWS && bytes < PROBE_BYTES {
            more = self.scanner.next()?.is_some();
            first.extend(more.then(|| self.scanner.value()).transpose()?);
            bytes += first.last().map_or(0, |row| row.1.len());
        }
        let ends = self.ends.get_or_insert_default();
        if first.is_empty() {
            return Ok(());
        }
        let (keys, mut table) = table::sample(first.iter().map(|row| &row.1[..]), &self.columns);
        let mut objects = table::of_edges(keys, &mut table, self.tables, self.output)?;
        let columns = [objects.mapping.source, objects.mapping.target.unwrap_or_default()];
        ends.extend(columns.into_iter().flat_map(|column| table.cells(column)).map(str::to_owned));
        let names = self.names()?;
        objects.mapping.undirected = self.output.survey.undirected;
        // The nodes say how their ids are spelt.
        let is_spelt = self
            .nodes
            .iter()
            .filter_map(|node| node.id.as_deref())
            .any(|id| number::canonical(id.as_bytes()).is_none());
        objects.mapping.whole_ids &= !is_spelt;
        objects.mapping.numeric_ids &= self.nodes.is_empty();

        let mut first = first.into_iter();
        loop {
            let (line, text) = match first.next() {
                Some(row) => row,
                None if more && self.scanner.next()?.is_some() => self.scanner.value()?,
                None => return Ok(()),
            };
            let added = Fields::parse(&text).and_then(|fields| {
                let value = |column: usize| {
                    let cell = objects.cell(&fields, column);
                    Value::Text(
                        names.get(cell).filter(|_| columns.contains(&column)).map_or(cell, String::as_str).as_bytes(),
                    )
                };
                objects.add_as(line, &fields, value, &mut self.output.batch)
            });
            if let Err(expected) = added {
                self.output.reject(line, &text, expected)?;
            }
            self.output.flush_if_full()?;
        }
    }

    fn reference(&self) -> Reference {
        let ends = || self.ends.iter().flatten();
        let covers = |name: fn(&Node) -> &Option<String>| {
            let names: HashSet<&String> = self.nodes.iter().filter_map(|node| name(node).as_ref()).collect();
            !names.is_empty() && ends().all(|end| names.contains(end))
        };
        let is_place = |end: &String| end.parse().is_ok_and(|place: usize| place < self.nodes.len());
        match () {
            () if covers(|node| &node.id) => Reference::Id,
            () if covers(|node| &node.label) => Reference::Label,
            () if ends().all(is_place) => Reference::Place,
            () if self.nodes.iter().any(|node| node.id.is_some()) => Reference::Id,
            () => Reference::Label,
        }
    }

    /// How the edges refer to a node, and the id that it is to have.
    fn naming(&self, place: usize, reference: Reference) -> (String, String) {
        let Node { id, label, .. } = &self.nodes[place];
        let referred = match reference {
            Reference::Id => id.clone().unwrap_or_default(),
            Reference::Label => label.clone().unwrap_or_default(),
            Reference::Place => place.to_string(),
        };
        let wanted = label
            .as_ref()
            .filter(|_| self.output.options.labels)
            .or(id.as_ref().filter(|_| reference == Reference::Place));
        let name = wanted.filter(|_| self.renamed).cloned().unwrap_or_else(|| referred.clone());
        (referred, name)
    }

    /// The ids of the nodes that the edges refer to by something else.
    fn names(&mut self) -> Result<HashMap<String, String>, Error> {
        self.renamed = !self.nodes.is_empty();
        let reference = self.reference();
        let names = (0..self.nodes.len()).map(|place| self.naming(place, reference));
        let mut seen = HashSet::new();
        if let Some((_, name)) =
            names.clone().filter(|_| self.output.options.labels).find(|it| !seen.insert(it.1.clone()))
        {
            let problem = format!("the node {} is not unique; load without --labels", excerpt(name.as_bytes()));
            return Err(Error::file(self.output.name, problem));
        }
        Ok(names.filter(|(referred, name)| referred != name).collect())
    }

    fn add_nodes(&mut self) -> Result<(), Error> {
        let has_edges = self.ends.as_ref().is_some_and(|ends| !ends.is_empty());
        self.renamed |= !has_edges;
        let reference = self.reference();
        if reference == Reference::Place && self.nodes.iter().any(|node| node.id.is_some()) {
            self.output
                .warn("its edges do not name the ids of its nodes, and were read as places in the list of nodes");
        }
        if self.output.options.labels && !self.renamed {
            self.output.warn("--labels has no effect, as no nodes come before the edges");
        }
        // The edges tell which side a vertex is on.
        for place in (0..self.nodes.len()).filter(|_| !self.output.options.bipartite).collect::<Vec<_>>() {
            let (_, name) = self.naming(place, reference);
            let Node { line, attributes, .. } = &self.nodes[place];
            match attributes.check().and(Id::checked(name.as_bytes(), "a node with an id")) {
                Ok(id) => {
                    self.output.batch.vertex(None, id);
                    attributes.keep(Owner::Vertex, *line, self.output);
                }
                Err(expected) => self.output.reject(*line, b"a node", expected)?,
            }
            self.output.flush_if_full()?;
        }
        Ok(())
    }
}
