//! GraphML. Nested graphs are flattened; hyperedges are refused.

use std::collections::HashMap;

use crate::document::{Document, Edge, Node, weight_rank};
use crate::error::{Error, shortened};
use crate::output::Output;
use crate::text::Text;
use crate::xml::{Element, Xml};
use crate::{limits, weight};

/// The attribute that serves as the label or the weight.
struct Key {
    /// The lowest is the likeliest.
    rank: usize,
    /// NetworkX declares one key for each type that an attribute takes.
    ids: Vec<String>,
    name: String,
    default: Option<String>,
}

impl Key {
    fn offer(self, best: &mut Option<Self>) {
        match best {
            Some(best) if best.rank < self.rank => {}
            Some(best) if best.rank == self.rank => {
                best.ids.extend(self.ids.into_iter().take(64usize.saturating_sub(best.ids.len())));
                best.default = best.default.take().or(self.default);
            }
            _ => *best = Some(self),
        }
    }

    fn is_for(key: &Option<Self>, data: &Element) -> bool {
        data.name == "data" && key.iter().flat_map(|key| &key.ids).any(|id| Some(id.as_str()) == data.get("key"))
    }
}

struct Parser<'a, 'b, 'c> {
    xml: Xml<'a, 'b>,
    document: Document<'a, 'c>,
    label: Option<Key>,
    weight: Option<Key>,
    /// The name of each key by its id, and whether it is declared for edges.
    keys: HashMap<String, (String, bool)>,
}

pub(crate) fn read(text: &mut Text<'_>, output: &mut Output<'_>) -> Result<(), Error> {
    let name = output.name;
    let mut xml = Xml::new(text, name);
    if xml.child()?.is_none_or(|root| root.name != "graphml") {
        return Err(Error::file(name, "does not start with a <graphml> element"));
    }
    let mut parser =
        Parser { xml, document: Document::new(output, false), label: None, weight: None, keys: HashMap::new() };
    let mut found = false;
    while let Some(element) = parser.xml.child()? {
        match element.name.as_str() {
            "key" | "graph" if found => {
                let problem =
                    format!("found <{}> after the graph; a file holds its keys, then one graph", element.name);
                return Err(Error::line(name, element.line, problem));
            }
            "key" => parser.key(&element)?,
            "graph" => {
                found = true;
                parser.document.output.survey.undirected = parser.graph(&element)?;
            }
            _ => drop(parser.xml.content()?),
        }
    }
    if let Some(element) = parser.xml.child()? {
        return Err(Error::line(name, element.line, "a second document starts here"));
    }
    parser.document.finish(parser.weight.map(|key| key.name))
}

impl Parser<'_, '_, '_> {
    fn key(&mut self, element: &Element) -> Result<(), Error> {
        let mut default = None;
        while let Some(child) = self.xml.child()? {
            let content = self.xml.content()?;
            default = (child.name == "default").then_some(content).or(default);
        }
        let id = element.get("id").unwrap_or_default();
        let name = element.get("attr.name").unwrap_or(id);
        let key = |rank| Key { rank, ids: vec![id.to_owned()], name: name.to_owned(), default: default.clone() };
        let applies = |kind| element.get("for").is_none_or(|domain| domain == kind || domain == "all");
        if self.keys.len() < limits::COLUMNS && id.len() <= limits::NAME_CHARS {
            self.keys.insert(id.to_owned(), (shortened(name, limits::NAME_CHARS), applies("edge")));
        }
        // yEd keeps the label as the only text within a node's graphics.
        let graphics = (element.get("yfiles.type") == Some("nodegraphics")).then_some(2);
        let label_rank = ["label", "name"].iter().position(|label| name.eq_ignore_ascii_case(label)).or(graphics);
        if let Some(rank) = label_rank.filter(|_| applies("node")) {
            key(rank).offer(&mut self.label);
        }
        let is_text = matches!(element.get("attr.type"), Some("string" | "boolean"));
        let rank = weight_rank(name, self.document.output.options).filter(|&rank| rank == 0 || !is_text);
        if let Some(rank) = rank.filter(|_| applies("edge")) {
            key(rank).offer(&mut self.weight);
        }
        Ok(())
    }

    /// Returns whether its edges are undirected by default.
    fn graph(&mut self, graph: &Element) -> Result<bool, Error> {
        let undirected = graph.get("edgedefault").is_some_and(|kind| kind.eq_ignore_ascii_case("undirected"));
        while let Some(element) = self.xml.child()? {
            match element.name.as_str() {
                "node" => self.node(&element)?,
                "edge" => self.edge(&element, undirected)?,
                "hyperedge" => {
                    self.document.output.reject(element.line, b"<hyperedge>", "edges with two ends")?;
                    self.xml.content()?;
                }
                _ => drop(self.xml.content()?),
            }
        }
        Ok(undirected)
    }

    fn node(&mut self, element: &Element) -> Result<(), Error> {
        let label = self.value(false)?;
        self.document.node(Node { line: element.line, id: element.get("id").unwrap_or_default().to_owned(), label })
    }

    fn edge(&mut self, element: &Element, by_default: bool) -> Result<(), Error> {
        let [source, target] = ["source", "target"].map(|end| element.get(end).unwrap_or_default().to_owned());
        let undirected =
            element.get("directed").map_or(by_default, |flag| flag == "0" || flag.eq_ignore_ascii_case("false"));
        let weight = self.value(true)?;
        self.document.edge(Edge { line: element.line, source, target, weight, undirected })
    }

    /// Reads the children of a node or an edge, and gives its label or its weight.
    fn value(&mut self, of_edge: bool) -> Result<Option<String>, Error> {
        let mut value = None;
        while let Some(child) = self.xml.child()? {
            if child.name == "graph" {
                self.graph(&child)?;
                continue;
            }
            let content = self.xml.content()?;
            if let Some(id) = child.get("key").filter(|_| of_edge && !Key::is_for(&self.weight, &child)) {
                self.other_edge_data(id, &content);
            }
            value = Key::is_for(if of_edge { &self.weight } else { &self.label }, &child).then_some(content).or(value);
        }
        let key = if of_edge { &self.weight } else { &self.label };
        Ok(value.or_else(|| key.as_ref()?.default.clone()))
    }

    /// Some writers put the weight under a key that they declare for nodes, or not at all.
    fn other_edge_data(&mut self, id: &str, content: &str) {
        let (name, declared) = self.keys.get(id).map_or((id, false), |(name, declared)| (name, *declared));
        let rank = weight_rank(name, self.document.output.options);
        match rank.filter(|&rank| !declared && (rank == 0 || weight::is_weight(content))) {
            Some(rank) if self.weight.as_ref().is_none_or(|key| key.rank == rank) => {
                Key { rank, ids: vec![id.to_owned()], name: name.to_owned(), default: None }.offer(&mut self.weight);
            }
            _ => self.document.pass_over(name, content),
        }
    }
}
