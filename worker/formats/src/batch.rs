//! What parsing yields.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::ids::Id;
use crate::survey::Tally;
use crate::{Error, Ids};

/// Edges that share a direction.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Edges {
    /// Source, target, source, target...
    pub ends: Ids,
    pub weights: Option<Vec<f64>>,
    /// The file calls them undirected.
    pub both_ways: bool,
}

impl Edges {
    pub(crate) fn len(&self) -> usize {
        self.ends.len() / 2
    }
}

/// A part of the graph.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Batch {
    /// The directed edges, then the undirected ones.
    pub(crate) edges: [Edges; 2],
    pub(crate) vertices: Ids,
    pub(crate) range: Range<u64>,
    pub(crate) file: usize,
    pub(crate) tally: Tally,
    skip_bad_rows: bool,
}

impl Batch {
    /// The edges, the vertices that are declared one by one, and those that are declared by their number.
    pub fn into_parts(self) -> (impl Iterator<Item = Edges>, Option<Ids>, Range<u64>) {
        let vertices = Some(self.vertices).filter(|ids| ids.len() > 0);
        (self.edges.into_iter().filter(|edges| edges.len() > 0), vertices, self.range)
    }

    pub(crate) fn new(file: usize, skip_bad_rows: bool) -> Self {
        let edges = [false, true].map(|both_ways| Edges { both_ways, ..Edges::default() });
        Self { edges, vertices: Ids::default(), range: 0..0, file, tally: Tally::default(), skip_bad_rows }
    }

    pub(crate) fn edges_mut(&mut self, both_ways: bool) -> &mut Edges {
        &mut self.edges[usize::from(both_ways)]
    }

    /// Adds an edge. Where only some have weights, the others count 1.
    pub(crate) fn edge(&mut self, source: Id<'_>, target: Id<'_>, weight: Option<f64>, both_ways: bool) {
        let edges = self.edges_mut(both_ways);
        if weight.is_some() || edges.weights.is_some() {
            let earlier = edges.len();
            edges.weights.get_or_insert_with(|| vec![1.0; earlier]).push(weight.unwrap_or(1.0));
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

    /// Fails with the error of a bad row, or counts the row if such rows are skipped.
    pub(crate) fn reject(&mut self, line: u64, error: impl FnOnce() -> Error) -> Result<(), Error> {
        if !self.skip_bad_rows {
            return Err(error());
        }
        self.tally.skipped += 1;
        self.tally.first_skipped.get_or_insert_with(|| (line, error().to_string()));
        Ok(())
    }

    pub(crate) fn bytes(&self) -> usize {
        self.vertices.bytes() + self.edges.iter().map(|edges| edges.ends.bytes()).sum::<usize>()
    }
}
