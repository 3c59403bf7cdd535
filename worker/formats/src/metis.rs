//! METIS: a header `VERTICES EDGES [FORMAT [CONSTRAINTS]]`, then one line of neighbours for each vertex.
//!
//! An empty line is a vertex without neighbours. Each edge is listed from both ends, and taken from the lower.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use crate::error::{Error, Expected};
use crate::number;
use crate::output::Output;
use crate::text::{Text, lines};
use crate::weight::Notation;

struct Header {
    vertices: u64,
    edges: u64,
    /// The size and weights of the vertex, which come before its neighbours.
    leading_values: usize,
    edge_weights: bool,
}

pub(crate) fn read(text: &mut Text<'_>, output: &mut Output<'_>) -> Result<(), Error> {
    let name = output.name;
    let header = loop {
        let (number, line) = text.next_line()?.ok_or_else(|| Error::file(name, "has no METIS header"))?;
        if !matches!(line.trim_ascii(), [] | [b'%' | b'#', ..]) {
            break parse_header(line).map_err(|expected| Error::row(name, number, line, expected))?;
        }
    };
    let Header { vertices, edges, .. } = header;
    let notation = (header.edge_weights && !output.options.unweighted).then(|| Notation::of(output.options));
    let (mut vertex, mut listed, mut skipped) = (0, 0u64, false);
    // The two listings of an edge cancel out, which checks symmetry without holding the edges.
    let mut imbalance = 0u64;
    let mut neighbours = Vec::new();
    while let Some((number, line)) = text.next_line()? {
        match line.trim_ascii() {
            [b'%' | b'#', ..] => continue,
            [] if vertex == vertices => continue,
            _ if vertex == vertices => {
                let expected = format!("only {vertices} lines of neighbours (or --format edgelist)");
                return Err(Error::row(name, number, line, expected));
            }
            _ => vertex += 1,
        }
        if let Err(expected) = header.parse_line(line, notation, &mut neighbours) {
            output.reject(number, line, expected)?;
            skipped = true;
            continue;
        }
        listed += neighbours.len() as u64;
        for &(neighbour, weight) in &neighbours {
            let edge = (vertex.min(neighbour), vertex.max(neighbour), weight.map(f64::to_bits));
            let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one(edge);
            imbalance = imbalance.wrapping_add(hash.wrapping_mul(vertex.cmp(&neighbour) as i64 as u64));
            if vertex <= neighbour {
                output.batch.edge(vertex.into(), neighbour.into(), weight, true);
                output.batch.tally.entries += 1;
            }
        }
        output.flush_if_full()?;
    }
    // An editor may have trimmed the empty lines of the last vertices; then no edge is missing.
    if vertex < vertices && (listed / 2 < edges || imbalance != 0) {
        let problem = format!("declares {vertices} vertices but has {vertex} lines of neighbours; it may be cut off");
        return Err(Error::file(name, problem));
    }
    if imbalance != 0 && !skipped {
        let problem = "METIS lists every edge from both ends with one weight, and this file does not; \
                       for a list of edges use --format edgelist";
        return Err(Error::file(name, problem));
    }
    output.survey.undirected = true;
    // Some writers count an edge once for each end.
    output.survey.declared_entries = (!skipped && listed != edges).then_some(edges);
    output.declare_vertices(vertices)
}

fn parse_header(line: &[u8]) -> Result<Header, Expected> {
    let numbers: Option<Vec<u64>> = lines::words(line).take(5).map(number::count).collect();
    let (vertices, edges, format, constraints) = match numbers.as_deref() {
        Some(&[vertices, edges]) => (vertices, edges, 0, 1),
        Some(&[vertices, edges, format]) => (vertices, edges, format, 1),
        Some(&[vertices, edges, format, constraints]) => (vertices, edges, format, constraints.max(1)),
        _ => return Err("a METIS header, `VERTICES EDGES [FORMAT [CONSTRAINTS]]` (or --format edgelist)".into()),
    };
    let [sizes @ 0..=1, weights @ 0..=1, edge_weights @ 0..=1] = [format / 100, format / 10 % 10, format % 10] else {
        return Err("a METIS format of up to three digits, each 0 or 1 (or --format edgelist)".into());
    };
    let leading_values = sizes.saturating_add(weights * constraints) as usize;
    Ok(Header {
        vertices: number::declared_vertices(vertices)?,
        edges,
        leading_values,
        edge_weights: edge_weights == 1,
    })
}

impl Header {
    fn parse_line(
        &self,
        line: &[u8],
        notation: Option<Notation>,
        found: &mut Vec<(u64, Option<f64>)>,
    ) -> Result<(), Expected> {
        found.clear();
        let mut words = lines::words(line).skip(self.leading_values);
        while let Some(word) = words.next() {
            let neighbour = number::vertex(Some(word), self.vertices)?;
            let value = if self.edge_weights { words.next() } else { None };
            let weight = notation.map(|notation| notation.parse(value.unwrap_or_default())).transpose()?;
            found.push((neighbour, weight.map(|(weight, _)| weight)));
        }
        Ok(())
    }
}
