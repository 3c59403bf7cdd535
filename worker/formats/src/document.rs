//! What the formats that declare nodes and edges with attributes have in common: GraphML, GEXF, GML and Pajek.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use crate::attributes::Attributes;
use crate::columns::names;
use crate::error::{Error, excerpt, shortened};
use crate::ids::Id;
use crate::limits;
use crate::options::{Format, Options};
use crate::output::Output;
use crate::property::Owner;
use crate::survey::Columns;
use crate::weight::{self, Notation};

/// What an entry of the label table costs beyond its text.
const ENTRY_BYTES: usize = 96;
const UNUSED_ATTRIBUTES: usize = 32;

#[derive(Default)]
pub(crate) struct Node {
    pub line: u64,
    pub id: String,
    pub label: Option<String>,
    pub attributes: Attributes,
}

#[derive(Default)]
pub(crate) struct Edge {
    pub line: u64,
    pub source: String,
    pub target: String,
    pub weight: Option<String>,
    pub undirected: bool,
    pub attributes: Attributes,
}

/// Turns nodes and edges into batches, naming the nodes by their labels if that was asked for.
pub(crate) struct Document<'a, 'b> {
    pub output: &'a mut Output<'b>,
    /// The format gives an edge without a weight the weight 1.
    weights_optional: bool,
    has_weights: bool,
    /// The line of the first edge that came without a weight, before any had one.
    first_without_weight: Option<u64>,
    labels: HashMap<String, Rc<str>>,
    used_labels: HashSet<Rc<str>>,
    /// Edges that came before the labels of their ends.
    waiting: Vec<(Edge, Option<f64>)>,
    held_bytes: usize,
    /// The first few other attributes of edges, and whether each has held only numbers.
    unused: Vec<(String, bool)>,
}

impl<'a, 'b> Document<'a, 'b> {
    pub(crate) fn new(output: &'a mut Output<'b>, weights_optional: bool) -> Self {
        Self {
            output,
            weights_optional,
            has_weights: false,
            first_without_weight: None,
            labels: HashMap::new(),
            used_labels: HashSet::new(),
            waiting: Vec::new(),
            held_bytes: 0,
            unused: Vec::new(),
        }
    }

    pub(crate) fn node(&mut self, node: Node) -> Result<(), Error> {
        let Node { line, id, label, attributes } = node;
        let by_label = self.output.options.labels;
        let name = label.as_deref().filter(|label| by_label && !label.is_empty()).unwrap_or(&id);
        let checked = Id::checked(id.as_bytes(), "a node with an id").and(Id::checked(name.as_bytes(), "a label"));
        match attributes.check().and(checked) {
            Ok(vertex) => self.output.batch.vertices.push(vertex),
            Err(expected) => return self.output.reject(line, format!("node {name}").as_bytes(), expected),
        }
        attributes.keep(Owner::Vertex, line, self.output);
        if by_label {
            self.hold(id.len() + name.len())?;
            let name: Rc<str> = name.into();
            if !self.used_labels.insert(name.clone()) || self.labels.insert(id, name.clone()).is_some() {
                return Err(self.repeated_label(line, &name));
            }
        }
        self.output.flush_if_full()
    }

    pub(crate) fn has_label(&self, id: &str) -> bool {
        self.labels.contains_key(id)
    }

    /// Notes an attribute of an edge that is not its weight.
    pub(crate) fn pass_over(&mut self, attribute: &str, text: &str) {
        if self.has_weights || weight::is_missing(text.as_bytes()) {
            return;
        }
        match self.unused.iter().position(|(name, _)| name == attribute) {
            Some(at) => self.unused[at].1 = self.unused[at].1 && weight::is_weight(text),
            None if self.unused.len() < UNUSED_ATTRIBUTES && !names::is_among(attribute, "id key mgkey") => {
                self.unused.push((attribute.to_owned(), weight::is_weight(text)));
            }
            None => {}
        }
    }

    fn repeated_label(&self, line: u64, label: &str) -> Error {
        let label = excerpt(label.as_bytes());
        Error::line(self.output.name, line, format_args!("the node {label} is not unique; load without --labels"))
    }

    pub(crate) fn edge(&mut self, edge: Edge) -> Result<(), Error> {
        let text =
            edge.weight.as_deref().map(|text| text.trim().as_bytes()).filter(|_| !self.output.options.unweighted);
        let optional = self.weights_optional || self.output.options.default_weight.is_some();
        let required = text.is_some() || (self.has_weights && !optional);
        let (batch, notation) = (&mut self.output.batch, Notation::of(self.output.options));
        let read = || batch.weight(edge.line, text.unwrap_or_default(), notation);
        let ends = [&edge.source, &edge.target].map(|end| Id::checked(end.as_bytes(), "a source and a target"));
        let checked = ends.into_iter().try_for_each(|end| end.map(drop)).and(edge.attributes.check());
        let weight = match checked.and_then(|()| required.then(read).transpose()) {
            Ok(weight) => weight,
            Err(expected) => {
                let shown = format!("edge {} {}", edge.source, edge.target);
                return self.output.reject(edge.line, shown.as_bytes(), expected);
            }
        };
        match (weight, self.first_without_weight) {
            (Some(_), Some(line)) if !optional => {
                let problem = "this edge has no weight, though later ones have; --unweighted ignores weights, and \
                               --default-weight fills in missing ones";
                return Err(Error::line(self.output.name, line, problem));
            }
            (Some(_), _) => self.has_weights = true,
            (None, first) => self.first_without_weight = first.or(Some(edge.line)),
        }
        if self.output.options.labels && ![&edge.source, &edge.target].iter().all(|&end| self.labels.contains_key(end))
        {
            self.hold(edge.source.len() + edge.target.len() + edge.attributes.bytes())?;
            self.waiting.push((Edge { weight: None, ..edge }, weight));
            return Ok(());
        }
        self.emit(&edge, weight)
    }

    fn emit(&mut self, edge: &Edge, weight: Option<f64>) -> Result<(), Error> {
        let ends = [edge.source.as_str(), edge.target.as_str()];
        // An end that no node declares keeps its id, which must not be another node's label.
        if let Some(id) = ends.iter().find(|&&id| !self.labels.contains_key(id) && self.used_labels.contains(id)) {
            return Err(self.repeated_label(edge.line, id));
        }
        let [source, target] = ends.map(|id| Id::Text(self.labels.get(id).map_or(id, |label| label).as_bytes()));
        self.output.batch.edge(source, target, weight, edge.undirected);
        edge.attributes.keep(Owner::Edge { both_ways: edge.undirected }, edge.line, self.output);
        self.output.flush_if_full()
    }

    fn hold(&mut self, bytes: usize) -> Result<(), Error> {
        self.held_bytes += bytes + ENTRY_BYTES;
        if self.held_bytes > limits::LABEL_TABLE_BYTES {
            let most = limits::LABEL_TABLE_BYTES >> 30;
            return Err(Error::file(
                self.output.name,
                format_args!("its labels need over {most} GiB; load without --labels"),
            ));
        }
        Ok(())
    }

    /// Ends the file. `weight_name` is the attribute that the weights came from.
    pub(crate) fn finish(mut self, weight_name: Option<String>) -> Result<(), Error> {
        let name = self.output.name;
        if let Some(wanted) = &self.output.options.weight_column
            && !self.has_weights
            && self.output.survey.format != Some(Format::Pajek)
        {
            let wanted = excerpt(wanted.to_string().as_bytes());
            return Err(Error::file(
                name,
                format_args!("--weight-column names {wanted}, but no edge has that attribute"),
            ));
        }
        self.unused.retain(|(name, numeric)| *numeric && !self.output.options.edge_properties.wants(name));
        let numeric: Vec<String> = self.unused.drain(..).map(|(name, _)| name).collect();
        if !self.has_weights && !self.output.options.unweighted && !numeric.is_empty() {
            self.output.warn(names::unused_numbers("edge attribute", &numeric));
        }
        if let Some(weight) = weight_name.filter(|_| self.has_weights) {
            self.output.survey.edge_properties.unkept.retain(|name| *name != weight);
            let columns = Columns {
                source: "source".into(),
                target: "target".into(),
                weight: Some(shortened(&weight, limits::NAME_CHARS)),
            };
            self.output.survey.columns = Some(columns);
        }
        std::mem::take(&mut self.waiting).iter().try_for_each(|(edge, weight)| self.emit(edge, *weight))
    }
}

/// How an edge attribute ranks as the weight, the lowest being the likeliest.
pub(crate) fn weight_rank(attribute: &str, options: &Options) -> Option<usize> {
    match &options.weight_column {
        Some(wanted) => attribute.eq_ignore_ascii_case(&wanted.to_string()).then_some(0),
        None => names::weight_rank(attribute),
    }
}
