//! GraphML. Nested graphs are flattened; hyperedges are refused.

use std::collections::HashMap;

use crate::attributes::Attributes;
use crate::document::{Document, Edge, Node, weight_rank};
use crate::error::{Error, shortened};
use crate::output::Output;
use crate::property::PropertyType;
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

/// What a key declares.
struct Declared {
    name: String,
    kind: Option<PropertyType>,
    for_edges: bool,
    /// yEd's drawings have no name, and are no property.
    is_graphics: bool,
}

struct Parser<'a, 'b, 'c> {
    xml: Xml<'a, 'b>,
    document: Document<'a, 'c>,
    label: Option<Key>,
    weight: Option<Key>,
    /// By their ids.
    keys: HashMap<String, Declared>,
    /// For nodes and then for edges, the ids of the keys that have a default, with that.
    defaults: [Vec<(String, String)>; 2],
}

pub(crate) fn read(text: &mut Text<'_>, output: &mut Output<'_>) -> Result<(), Error> {
    let name = output.name;
    let mut xml = Xml::new(text, name);
    if xml.child()?.is_none_or(|root| root.name != "graphml") {
        return Err(Error::file(name, "does not start with a <graphml> element"));
    }
    let (document, (label, weight, keys, defaults)) = (Document::new(output, false), Default::default());
    let mut parser = Parser { xml, document, label, weight, keys, defaults };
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
            let declared = Declared {
                name: shortened(name, limits::NAME_CHARS),
                // GraphML has no timestamps, so an export marks its own.
                kind: element.get("gemel.type").or(element.get("attr.type")).and_then(PropertyType::named),
                for_edges: applies("edge"),
                is_graphics: element.get("yfiles.type").is_some(),
            };
            self.keys.insert(id.to_owned(), declared);
            for (defaults, kind) in self.defaults.iter_mut().zip(["node", "edge"]) {
                let is_kept = applies(kind) && defaults.len() <= limits::PROPERTIES;
                let default = default.as_ref().filter(|text| is_kept && text.len() <= limits::PROPERTY_BYTES);
                defaults.extend(default.map(|text| (id.to_owned(), text.clone())));
            }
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
        let (id, (label, attributes)) = (element.get("id").unwrap_or_default().to_owned(), self.value(false)?);
        self.document.node(Node { line: element.line, id, label, attributes })
    }

    fn edge(&mut self, element: &Element, by_default: bool) -> Result<(), Error> {
        let [source, target] = ["source", "target"].map(|end| element.get(end).unwrap_or_default().to_owned());
        let undirected =
            element.get("directed").map_or(by_default, |flag| flag == "0" || flag.eq_ignore_ascii_case("false"));
        let (weight, mut attributes) = self.value(true)?;
        self.weight.iter().for_each(|key| attributes.leave_out_weight(&key.name, self.document.output));
        self.document.edge(Edge { line: element.line, source, target, weight, undirected, attributes })
    }

    /// Reads the children of a node or an edge, and gives its label or its weight, and its attributes.
    fn value(&mut self, of_edge: bool) -> Result<(Option<String>, Attributes), Error> {
        let (mut value, mut attributes) = (None, Attributes::default());
        while let Some(child) = self.xml.child()? {
            if child.name == "graph" {
                self.graph(&child)?;
                continue;
            }
            let content = self.xml.content()?;
            if let Some(id) = child.get("key").filter(|_| of_edge && !Key::is_for(&self.weight, &child)) {
                self.other_edge_data(id, &content);
            }
            if let Some(id) = child.get("key").filter(|_| child.name == "data") {
                offer(&self.keys, of_edge, [id, &content], &mut attributes, self.document.output);
            }
            value = Key::is_for(if of_edge { &self.weight } else { &self.label }, &child).then_some(content).or(value);
        }
        for (id, text) in &self.defaults[usize::from(of_edge)] {
            offer(&self.keys, of_edge, [id, text], &mut attributes, self.document.output);
        }
        let key = if of_edge { &self.weight } else { &self.label };
        Ok((value.or_else(|| key.as_ref()?.default.clone()), attributes))
    }

    /// Some writers put the weight under a key that they declare for nodes, or not at all.
    fn other_edge_data(&mut self, id: &str, content: &str) {
        let (name, declared) = self.keys.get(id).map_or((id, false), |key| (&key.name, key.for_edges));
        let rank = weight_rank(name, self.document.output.options);
        match rank.filter(|&rank| !declared && (rank == 0 || weight::is_weight(content))) {
            Some(rank) if self.weight.as_ref().is_none_or(|key| key.rank == rank) => {
                Key { rank, ids: vec![id.to_owned()], name: name.to_owned(), default: None }.offer(&mut self.weight);
            }
            _ => self.document.pass_over(name, content),
        }
    }
}

fn offer(
    keys: &HashMap<String, Declared>,
    of_edge: bool,
    [id, text]: [&str; 2],
    attributes: &mut Attributes,
    output: &mut Output<'_>,
) {
    match keys.get(id) {
        Some(key) if key.is_graphics => {}
        key => attributes.offer(of_edge, key.map_or((id, None), |key| (&key.name, key.kind)), text, output),
    }
}
