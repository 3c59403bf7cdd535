//! What parsing yields.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Expected, excerpt};
use crate::ids::{Id, ParsedIds};
use crate::options::Options;
use crate::property::{Heading, Owner, Properties};
use crate::tally::Tally;
use crate::value::Value;
use crate::weight::{self, Notation};

/// Edges that share a direction.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Edges {
    /// Source, target, source, target...
    pub ends: ParsedIds,
    pub weights: Option<Vec<f64>>,
    /// The file calls them undirected.
    pub both_ways: bool,
}

impl Edges {
    pub(crate) fn len(&self) -> usize {
        self.ends.len() / 2
    }
}

/// What becomes of rows that lack something.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Tolerance {
    skip_bad_rows: bool,
    pub default_weight: Option<f64>,
}

impl Tolerance {
    pub(crate) fn of(options: &Options) -> Self {
        Self { skip_bad_rows: options.skip_bad_rows, default_weight: options.default_weight }
    }
}

/// A part of the graph.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Batch {
    /// The directed edges, then the undirected ones.
    pub(crate) edges: [Edges; 2],
    pub(crate) vertices: ParsedIds,
    pub(crate) range: Range<u64>,
    /// Those of the two lists of edges, and of the vertices. Most batches have none.
    properties: Option<Box<[Properties; 3]>>,
    pub(crate) file: usize,
    pub(crate) tally: Tally,
    pub(crate) tolerance: Tolerance,
}

impl Batch {
    /// The edges, the vertices that are declared one by one, and those that are declared by their number.
    pub fn into_parts(self) -> (impl Iterator<Item = Edges>, Option<ParsedIds>, Range<u64>) {
        let vertices = Some(self.vertices).filter(|ids| ids.len() > 0);
        (self.edges.into_iter().filter(|edges| edges.len() > 0), vertices, self.range)
    }

    /// Takes out the properties of the directed edges, of the undirected ones, and of the vertices.
    pub fn take_properties(&mut self) -> [Properties; 3] {
        let (mut rows, properties) = (self.rows().into_iter(), self.properties.take().unwrap_or_default());
        (*properties).map(|properties| properties.padded(rows.next().unwrap_or(0)))
    }

    fn rows(&self) -> [usize; 3] {
        [self.edges[0].len(), self.edges[1].len(), self.vertices.len()]
    }

    /// Sets a property of the edge or vertex that was added last.
    #[inline]
    pub(crate) fn set_property(&mut self, owner: Owner, line: u64, column: (usize, &Heading), value: Value<'_>) {
        let (list, rows) = match owner {
            Owner::Edge { both_ways } => (usize::from(both_ways), self.edges[usize::from(both_ways)].len()),
            Owner::Vertex => (2, self.vertices.len()),
        };
        let properties = &mut self.properties.get_or_insert_default()[list];
        if properties.columns.is_empty() {
            properties.place = (self.file, line);
        }
        properties.set(rows.saturating_sub(1), column, value);
    }

    pub(crate) fn new(file: usize, tolerance: Tolerance) -> Self {
        let edges = [false, true].map(|both_ways| Edges { both_ways, ..Edges::default() });
        Self {
            edges,
            vertices: ParsedIds::default(),
            range: 0..0,
            properties: None,
            file,
            tally: Tally::default(),
            tolerance,
        }
    }

    pub(crate) fn edges_mut(&mut self, both_ways: bool) -> &mut Edges {
        &mut self.edges[usize::from(both_ways)]
    }

    /// Adds an edge. Where only some have weights, the others get the default weight, or 1.
    pub(crate) fn edge(&mut self, source: Id<'_>, target: Id<'_>, weight: Option<f64>, both_ways: bool) {
        let default = self.tolerance.default_weight.unwrap_or(1.0);
        let edges = self.edges_mut(both_ways);
        if weight.is_some() || edges.weights.is_some() {
            let earlier = edges.len();
            edges.weights.get_or_insert_with(|| vec![default; earlier]).push(weight.unwrap_or(default));
        }
        edges.ends.push(source);
        edges.ends.push(target);
    }

    /// Adds an edge between two sides that are numbered separately, as `r1` and `c1`.
    pub(crate) fn edge_across(&mut self, row: Id<'_>, column: Id<'_>, weight: Option<f64>, both_ways: bool) {
        let mut text = Vec::with_capacity(24);
        text.push(b'r');
        row.write(&mut text);
        let middle = text.len();
        text.push(b'c');
        column.write(&mut text);
        self.edge(Id::Text(&text[..middle]), Id::Text(&text[middle..]), weight, both_ways);
    }

    /// Adds a vertex, after the letter of its side if it has one.
    pub(crate) fn vertex(&mut self, side: Option<u8>, id: Id<'_>) {
        let Some(side) = side else { return self.vertices.push(id) };
        let mut text = vec![side];
        id.write(&mut text);
        self.vertices.push(Id::Text(&text));
    }

    /// Reads the weight of an edge that must have one, and notes if it could be read in two ways.
    pub(crate) fn weight(&mut self, line: u64, text: &[u8], notation: Notation) -> Result<f64, Expected> {
        if let Some(default) = self.tolerance.default_weight.filter(|_| weight::is_missing(text)) {
            return Ok(default);
        }
        let (weight, ambiguous) = notation.parse(text)?;
        if ambiguous {
            self.tally
                .first_ambiguous_weight
                .get_or_insert_with(|| (line, format!("{} was read as {weight}", excerpt(text))));
        }
        Ok(weight)
    }

    /// Gives the default weight, if there is one, to edges that came without any weights.
    pub(crate) fn completed(mut self) -> Self {
        for edges in &mut self.edges {
            let count = edges.len();
            edges.weights = edges.weights.take().or_else(|| Some(vec![self.tolerance.default_weight?; count]));
        }
        self
    }

    /// Fails with the error of a bad row, or counts the row if such rows are skipped.
    pub(crate) fn reject(&mut self, line: u64, error: impl FnOnce() -> Error) -> Result<(), Error> {
        if !self.tolerance.skip_bad_rows {
            return Err(error());
        }
        self.tally.skipped += 1;
        self.tally.first_skipped.get_or_insert_with(|| (line, error().to_string()));
        Ok(())
    }

    pub(crate) fn bytes(&self) -> usize {
        let properties = self.properties.iter().flat_map(|lists| lists.iter().zip(self.rows()));
        let properties: usize = properties.map(|(properties, rows)| properties.bytes(rows)).sum();
        properties + self.vertices.bytes() + self.edges.iter().map(|edges| edges.ends.bytes()).sum::<usize>()
    }
}
