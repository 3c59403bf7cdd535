//! DIMACS: comments, a problem line `p KIND VERTICES EDGES`, then `a` lines for arcs or `e` lines for edges.

use crate::block::Layout;
use crate::error::{Error, Expected};
use crate::number;
use crate::output::Output;
use crate::records::numbered::{Entries, Symmetry};
use crate::text::{Text, lines};
use crate::weight::Notation;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Problem {
    /// Arcs with one value: a length, a capacity or a cost.
    Arcs,
    /// Arcs with two bounds and a cost, none of which is plainly the weight.
    MinimumCostFlow,
    Edges,
}

impl Problem {
    pub(crate) fn named(kind: &[u8]) -> Option<Self> {
        match &kind.to_ascii_lowercase()[..] {
            b"sp" | b"max" | b"asn" => Some(Self::Arcs),
            b"min" => Some(Self::MinimumCostFlow),
            b"edge" | b"edges" | b"col" | b"mat" => Some(Self::Edges),
            _ => None,
        }
    }
}

pub(crate) fn read(text: &mut Text<'_>, output: &mut Output<'_>) -> Result<(), Error> {
    let (name, unweighted) = (output.name, output.options.unweighted);
    let (problem, vertices, edges) = loop {
        let (number, line) = text.next_line()?.ok_or_else(|| Error::file(name, "has no problem line, `p sp N M`"))?;
        if !matches!(line.trim_ascii(), [] | [b'c' | b'%' | b'#', ..]) {
            break parse_problem(line, unweighted).map_err(|expected| Error::row(name, number, line, expected))?;
        }
    };
    let (tag, symmetry) =
        if problem == Problem::Edges { (b'e', Symmetry::Symmetric) } else { (b'a', Symmetry::General) };
    let first_entry = lines::each(text.probe()?).find(|line| line.trim_ascii_start().starts_with(&[tag]));
    let weighted = !unweighted && first_entry.is_some_and(|line| lines::words(line).count() > 3);
    output.survey.undirected = problem == Problem::Edges;
    output.survey.declared_entries = Some(edges);
    let notation = Notation::of(output.options);
    let (rows, columns) = (vertices, vertices);
    let entries = Entries {
        tag: Some(tag),
        rows,
        columns,
        symmetry,
        two_sided: false,
        notation,
        weighted,
        ignore_values: unweighted,
    };
    output.cut(text, Layout::Numbered(entries))?;
    output.declare_vertices(vertices)
}

fn parse_problem(line: &[u8], unweighted: bool) -> Result<(Problem, u64, u64), Expected> {
    if let [b"p", kind, vertices, edges] = lines::words(line).take(5).collect::<Vec<_>>()[..]
        && let (Some(problem), Some(vertices), Some(edges)) =
            (Problem::named(kind), number::count(vertices), number::count(edges))
    {
        if problem == Problem::MinimumCostFlow && !unweighted {
            return Err("a problem with one value for each arc (--unweighted ignores the values)".into());
        }
        return Ok((problem, number::declared_vertices(vertices)?, edges));
    }
    Err("a problem line such as `p sp VERTICES ARCS` or `p edge VERTICES EDGES`".into())
}
