//! Delimited files that could be something other than a list of edges: what is refused, and what is said aloud.

use std::collections::{BTreeSet, HashSet};

use super::header;
use super::sample::{Row, Sample, usual};
use crate::columns::Table;
use crate::error::{Error, excerpt};
use crate::output::Output;
use crate::records::arrows::Link;
use crate::records::cells::Delimiter;
use crate::records::delimited::{Dialect, IDS_WITHOUT_SPACES, continues_id};
use crate::records::mapping::Mapping;
use crate::survey::FirstRow;
use crate::{number, weight};

/// Refuses rows in brackets, and warns of rows that look like lists of neighbours.
pub(super) fn refuse_other_shapes(sample: &Sample<'_>, table: &Table, output: &mut Output<'_>) -> Result<(), Error> {
    let is_cut = |row: &Row<'_>| {
        let opens = |[open, close]: [char; 2]| row.cell(0).starts_with(open) && !row.cell(0).contains(close);
        [['(', ')'], ['[', ']']].into_iter().any(opens)
    };
    if let Some(first) = sample.rows.first().filter(|_| sample.rows.iter().all(is_cut)) {
        let expected = "ids that are not cut apart within their brackets; remove the brackets around each row, or \
                        separate the ids by something that is not in them (see --delimiter)";
        return Err(Error::row(output.name, sample.first_line + first.line, first.text, expected));
    }
    let has_colon = |row: &Row<'_>| row.cell(0).ends_with(':') && !row.cell(1).ends_with(':');
    if sample.delimiter == Delimiter::SPACE
        && !sample.rows.is_empty()
        && sample.rows.iter().all(has_colon)
        && output.options.format.is_none()
    {
        let problem = "each row starts with an id and a colon, as lists of neighbours do; say --format adjlist, or --format edgelist";
        return Err(Error::file(output.name, problem));
    }
    let widths: BTreeSet<usize> = sample.rows.iter().map(Row::filled).collect();
    let all_integers = || table.rows.iter().flatten().all(|cell| cell.bytes().all(|byte| byte.is_ascii_digit()));
    if widths.len() > 2 && table.names.is_empty() && !output.options.gives_an_end() && all_integers() {
        let options = output.options;
        let problem = "its rows differ in length, as lists of neighbours do; --format adjlist reads those";
        if !options.unweighted
            && !options.skip_bad_rows
            && options.default_weight.is_none()
            && widths.first() < Some(&3)
        {
            return Err(Error::file(output.name, format_args!("{problem}, and --unweighted reads two ids a row")));
        }
        output.warn(problem);
    }
    Ok(())
}

/// Whether each row must be two words, since a third would be a piece of an id. Fails where the sample shows such ids.
pub(super) fn has_two_words(sample: &Sample<'_>, mapping: &Mapping, output: &mut Output<'_>) -> Result<bool, Error> {
    if sample.delimiter != Delimiter::SPACE || output.options.gives_an_end() {
        return Ok(false);
    }
    let rows = &sample.rows;
    let is_long = |row: &&Row<'_>| row.cells.get(2).is_some_and(|word| continues_id(word.as_bytes()));
    let Some(long) = rows.iter().find(is_long) else { return Ok(mapping.weight.is_none()) };
    if rows.iter().all(|row| row.cells.len() == long.cells.len()) || mapping.weight.is_some_and(|column| column != 2) {
        return Ok(false);
    }
    // Words after the ends may also be a remark, but then they are not the ids of other rows, and no weight follows.
    let ids: HashSet<&str> = rows.iter().flat_map(|row| [row.cell(0), row.cell(1)]).collect();
    let recurs = rows.iter().filter(is_long).flat_map(|row| &row.cells[2..]).any(|word| ids.contains(word.as_str()));
    let weight_is_last = rows.iter().all(|row| row.cells.last().is_some_and(|cell| weight::is_weight(cell)));
    let line = sample.first_line + long.line;
    if (recurs || weight_is_last || rows.iter().any(|row| row.cells.len() == 2)) && !output.options.skip_bad_rows {
        return Err(Error::row(output.name, line, long.text, IDS_WITHOUT_SPACES));
    }
    output.warn(format_args!(
        "its rows differ in their number of words, and each id was taken to be one word; ids with spaces need quotes, \
         and --source-column names the columns (see line {line})"
    ));
    Ok(mapping.weight.is_none() && usual(rows, |row| row.cells.len()) == 2)
}

pub(super) fn warn_of_two_way_arrows(sample: &Sample<'_>, output: &mut Output<'_>) {
    if let Some(link) = sample.rows.iter().filter_map(|row| Link::of(row.text)).find(Link::is_two_way) {
        let arrow = link.arrow;
        output.warn(format_args!(
            "`{arrow}` was read as an edge from left to right; --undirected makes all go both ways"
        ));
    }
}

/// The edges that a row would announce, if it holds counts that the ids below it keep to: `n`, `n m` or `n n m`.
fn announced_edges(row: &Row<'_>, below: &[Row<'_>]) -> Option<u64> {
    let counts: Vec<u64> = row.cells.iter().map(|cell| number::count(cell.as_bytes())).collect::<Option<_>>()?;
    let (vertices, edges) = match counts[..] {
        [count] => (count, count),
        [vertices, edges] => (vertices, edges),
        [rows, columns, edges] => (rows.max(columns), edges),
        _ => return None,
    };
    let is_within = |id: &str| number::count(id.as_bytes()).is_some_and(|id| id <= vertices);
    (!below.is_empty() && below.iter().all(|row| is_within(row.cell(0)) && is_within(row.cell(1)))).then_some(edges)
}

/// Takes counts out of the sample that cannot be an edge, as all rows below have another width. Returns their bytes.
pub(super) fn skip_counts(sample: &mut Sample<'_>, output: &mut Output<'_>) -> usize {
    let width = usual(&sample.rows, |row| row.cells.len());
    let count = sample.rows.iter().take(2).take_while(|row| row.cells.len() != width).count();
    let (above, below) = sample.rows.split_at(count);
    let Some((first, last)) = above.first().zip(above.last()) else { return 0 };
    let is_even = width >= 2 && below.len() > 1 && below.iter().all(|row| row.cells.len() == width);
    let is_count = last.cells.len() == 1 && number::count(last.text.trim_ascii()).is_some();
    let edges =
        announced_edges(first, below).filter(|&edges| first.cells.len() == 1 || 2 * edges >= below.len() as u64);
    if !is_even || edges.is_none() || (count == 2 && !is_count) || output.options.header == Some(false) {
        return 0;
    }
    let (bytes, text) = (last.end, excerpt(first.text));
    output.warn(format_args!(
        "skipped {text} at the top as counts of vertices and edges; --header says so, and --no-header reads it"
    ));
    sample.rows.drain(..count);
    bytes
}

/// Notes a first row that was taken as an edge, but could be a header or counts.
pub(super) fn note_first_row(sample: &Sample<'_>, dialect: &Dialect, ends: [usize; 2], output: &mut Output<'_>) {
    let Some((first, below)) = sample.rows.split_first() else { return };
    if sample.marked.iter().any(|row| row.end < first.end && dialect.is_row_after_all(row.text, row.cells.len())) {
        return;
    }
    let (name, line, text) = (output.name, sample.first_line + first.line, excerpt(first.text));
    let warning =
        |doubt: &str| format!("{name}, line {line}: {text} was read as an edge, but {doubt}; is it a --header?");
    if let Some(edges) = announced_edges(first, below).filter(|_| below.len() > 1) {
        output.survey.possible_count = Some((edges, warning("it could count the vertices and the edges")));
    }
    let could_be_names = sample.delimiter != Delimiter::SPACE && header::counts_columns(first) && !below.is_empty();
    if could_be_names && first.cells.len() > 2 {
        return output.survey.warnings.push(warning("it could be a data frame's numbered columns"));
    }
    let ids = ends.iter().map(|&end| first.cell(end));
    let ids = ids.filter(|id| could_be_names || (!id.is_empty() && number::real(id.as_bytes(), false).is_none()));
    let sides = if dialect.mapping.two_sided { ["r", "c"] } else { ["", ""] };
    let ids: Vec<String> = ids.zip(sides).map(|(id, side)| format!("{side}{id}")).collect();
    if !ids.is_empty() && !header::recurs(first, ends, below) {
        output.survey.first_row = Some(FirstRow { ids, warning: warning("its ids never occur again") });
    }
}
