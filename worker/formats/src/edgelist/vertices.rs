//! Settling the dialect of a list of vertices.

use super::sample::{Sample, usual};
use super::{header, preamble};
use crate::block::Layout;
use crate::columns::names;
use crate::error::Error;
use crate::number::is_number;
use crate::output::Output;
use crate::records::cells::Delimiter;
use crate::records::delimited::Dialect;
use crate::table::Tables;
use crate::text::Text;

/// `given` is the delimiter if it is known, and `of_edges` that of the graph's edges.
pub(crate) fn read(
    text: &mut Text<'_>,
    [given, of_edges]: [Option<Delimiter>; 2],
    tables: &Tables,
    output: &mut Output<'_>,
) -> Result<(), Error> {
    let given = preamble::read(text)?.delimiter.or(given);
    let of_edges = of_edges.filter(|delimiter| !delimiter.is_arrow());
    let probe = text.probe()?;
    // `Ann Lee` and `Lee, Ann` are one id each, unless the edges are split that way too or a header says so.
    let has_columns = |sample: &Sample<'_>| {
        of_edges.map_or(sample.delimiter != Delimiter::SPACE, |delimiter| delimiter == sample.delimiter)
            || sample.delimiter == Delimiter::TAB
            || (sample.delimiter != Delimiter::SPACE && !output.options.vertex_properties.is_empty())
            || sample.rows.first().is_some_and(|row| {
                row.cells.len() > 1 && names::is_vertex(row.cell(0)) && sample.delimiter != Delimiter::SPACE
            })
            || sample.rows.iter().skip(1).all(|row| is_number(row.cell(0)))
                && sample.rows.last().is_some_and(|row| is_number(row.cell(0)))
    };
    let guess = || Sample::guess(probe, of_edges, output.options).map(|(sample, _)| sample).filter(has_columns);
    let given = given.map(|delimiter| Sample::new(probe, delimiter));
    let mut sample = given.or_else(guess).unwrap_or_else(|| Sample::new(probe, of_edges.unwrap_or(Delimiter::NONE)));
    let header = header::tops_vertices(&sample.rows, output.options).then(|| sample.rows.remove(0));
    let (names, start) = header.map_or((Vec::new(), 0), |header| (header.cells, header.end));
    let mut dialect = Dialect::new(sample.delimiter, tables.vertices(&sample.table(names), output));
    if sample.rows.is_empty() || sample.rows.iter().any(|row| !is_number(row.cell(dialect.mapping.source))) {
        dialect.marked_row_cells = Some(usual(&sample.rows, |row| row.cells.len()).max(1));
    }
    text.consume(start);
    output.cut(text, Layout::Delimited(dialect))
}
