//! GEXF, Gephi's own format. Nested nodes are flattened, and times are ignored.

use std::collections::HashMap;

use crate::attributes::Attributes;
use crate::document::{Document, Edge, Node, weight_rank};
use crate::error::{Error, shortened};
use crate::output::Output;
use crate::property::PropertyType;
use crate::text::Text;
use crate::xml::{Element, Xml};
use crate::{limits, weight};

struct Parser<'a, 'b, 'c> {
    xml: Xml<'a, 'b>,
    document: Document<'a, 'c>,
    /// The titles and types of the nodes' and then the edges' attributes, by their ids.
    declared: [HashMap<String, (String, Option<PropertyType>)>; 2],
    undirected: bool,
    /// The first edge with a weight settles this for all.
    weight_name: Option<String>,
}

pub(crate) fn read(text: &mut Text<'_>, output: &mut Output<'_>) -> Result<(), Error> {
    let name = output.name;
    let mut xml = Xml::new(text, name);
    if xml.child()?.is_none_or(|root| root.name != "gexf") {
        return Err(Error::file(name, "does not start with a <gexf> element"));
    }
    let document = Document::new(output, true);
    let mut parser = Parser { xml, document, declared: Default::default(), undirected: true, weight_name: None };
    parser.children()?;
    if let Some(element) = parser.xml.child()? {
        return Err(Error::line(name, element.line, "a second document starts here"));
    }
    parser.document.output.survey.undirected = parser.undirected;
    parser.document.finish(parser.weight_name)
}

impl Parser<'_, '_, '_> {
    fn children(&mut self) -> Result<(), Error> {
        while let Some(element) = self.xml.child()? {
            let get = |key| element.get(key).unwrap_or_default();
            match element.name.as_str() {
                "graph" => self.undirected = !get("defaultedgetype").eq_ignore_ascii_case("directed"),
                "nodes" | "edges" => {}
                "attributes" => {
                    self.declare(get("class") == "edge")?;
                    continue;
                }
                "node" => {
                    self.node(&element)?;
                    continue;
                }
                "edge" => {
                    self.edge(&element)?;
                    continue;
                }
                _ => {
                    self.xml.content()?;
                    continue;
                }
            }
            self.children()?;
        }
        Ok(())
    }

    fn declare(&mut self, of_edges: bool) -> Result<(), Error> {
        let declared = &mut self.declared[usize::from(of_edges)];
        while let Some(element) = self.xml.child()? {
            let get = |key| element.get(key).unwrap_or_default();
            if element.name == "attribute" && declared.len() < limits::COLUMNS && get("id").len() <= limits::NAME_CHARS
            {
                let title = shortened(get("title"), limits::NAME_CHARS);
                declared.insert(get("id").to_owned(), (title, PropertyType::named(get("type"))));
            }
            self.xml.content()?;
        }
        Ok(())
    }

    fn node(&mut self, element: &Element) -> Result<(), Error> {
        let mut attributes = self.label(element, false);
        while let Some(child) = self.xml.child()? {
            match child.name.as_str() {
                "nodes" | "edges" => self.children()?,
                _ => self.values(&child, false, &mut attributes, &mut None)?,
            }
        }
        let (id, label) = (element.get("id").unwrap_or_default().to_owned(), element.get("label").map(str::to_owned));
        self.document.node(Node { line: element.line, id, label, attributes })
    }

    fn label(&mut self, element: &Element, of_edge: bool) -> Attributes {
        let mut attributes = Attributes::default();
        if let Some(label) = element.get("label") {
            attributes.offer(of_edge, ("label", Some(PropertyType::Text)), label, self.document.output);
        }
        attributes
    }

    /// Reads a child of a node or an edge, which gives attributes if it is `<attvalues>`.
    fn values(
        &mut self,
        child: &Element,
        of_edge: bool,
        attributes: &mut Attributes,
        best: &mut Option<(usize, String, String)>,
    ) -> Result<(), Error> {
        while let Some(value) = self.xml.child()? {
            if let (Some(id), Some(text), "attvalues") =
                (value.get("for").or(value.get("id")), value.get("value"), &*child.name)
            {
                let (name, kind) = self.declared[usize::from(of_edge)].get(id).cloned().unwrap_or((id.into(), None));
                attributes.offer(of_edge, (&name, kind), text, self.document.output);
                if of_edge {
                    self.offer(name, text, best);
                }
            }
            self.xml.content()?;
        }
        Ok(())
    }

    fn edge(&mut self, element: &Element) -> Result<(), Error> {
        let (mut best, mut attributes) = (None, self.label(element, true));
        if let Some(text) = element.get("weight") {
            self.offer("weight".into(), text, &mut best);
        }
        while let Some(child) = self.xml.child()? {
            self.values(&child, true, &mut attributes, &mut best)?;
        }
        best.iter().for_each(|(_, name, _)| attributes.leave_out_weight(name, self.document.output));
        let (name, weight) = best.map(|(_, name, text)| (name, text)).unzip();
        self.weight_name = name.or(self.weight_name.take());
        let [source, target] = ["source", "target"].map(|end| element.get(end).unwrap_or_default().to_owned());
        let undirected = element.get("type").map_or(self.undirected, |kind| !kind.eq_ignore_ascii_case("directed"));
        self.document.edge(Edge { line: element.line, source, target, weight, undirected, attributes })
    }

    /// Keeps an attribute in `best`, with its rank and name, if it is the likeliest weight so far.
    fn offer(&mut self, name: String, text: &str, best: &mut Option<(usize, String, String)>) {
        let rank =
            weight_rank(&name, self.document.output.options).filter(|&rank| rank == 0 || weight::is_weight(text));
        match rank.filter(|_| self.weight_name.as_ref().is_none_or(|settled| *settled == name)) {
            Some(rank) if best.as_ref().is_none_or(|best| rank < best.0) => *best = Some((rank, name, text.to_owned())),
            _ if name == "networkx_key" => {}
            _ => self.document.pass_over(&name, text),
        }
    }
}
