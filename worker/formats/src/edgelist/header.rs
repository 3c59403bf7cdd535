//! Finding the header of an edge list.

use super::sample::{HEADER_ROWS, Row, Sample, usual};
use crate::columns::is_time;
use crate::columns::names::{self, Known};
use crate::number::is_number;
use crate::options::{Column, Options};
use crate::records::cells::Delimiter;
use crate::weight;

const MISSING_VALUES: [&str; 8] = ["", "na", "n/a", "nan", "null", "none", "inf", "-inf"];

/// The index of the header among the sample's rows. `earlier` has the names of an earlier part, which are none if
/// it had no header.
pub(super) fn find(sample: &Sample<'_>, earlier: Option<&[String]>, options: &Options) -> Option<usize> {
    let rows = &sample.rows[..];
    if options.header == Some(false) || rows.is_empty() {
        return None;
    }
    let width = usual(rows, |row| row.cells.len());
    let is_title = |row: &Row<'_>| {
        let misfit = row.cells.len() != width && (sample.delimiter == Delimiter::SPACE || row.cells.len() < width);
        !row.has_integer_ends() && (row.filled() < 2 || misfit)
    };
    let mut full_rows = 0;
    let mut by_name = None;
    for (index, row) in rows.iter().enumerate().take(HEADER_ROWS) {
        if row.names_columns(options) || earlier.is_some_and(|names| !names.is_empty() && names == row.cells) {
            by_name = Some(index);
            if !is_title(row) {
                break;
            }
        }
        // Below data, `from,to` is just another edge between two words.
        full_rows += usize::from(!is_title(row));
        if row.has_integer_ends() || (full_rows > 0 && by_name.is_some()) || full_rows > 3 {
            break;
        }
    }
    let first_full = rows.iter().take(HEADER_ROWS).position(|row| !is_title(row)).unwrap_or(0);
    let is_header = |&index: &usize| {
        let (row, below) = (&rows[index], &rows[index + 1..]);
        stands_out(row, below) || (!is_title(row) && row.has_paired_names(below)) || numbers_columns(row, below)
    };
    let by_content = || [first_full, 0].into_iter().find(is_header);
    // A name that is nowhere to be found is best reported along with the names that are there.
    let required = options.header == Some(true) || options.columns().any(|column| matches!(column, Column::Name(_)));
    let first_with_cells = || rows.iter().position(|row| row.filled() >= 2).unwrap_or(0);
    by_name.or_else(by_content).or_else(|| (required && earlier.is_none()).then(first_with_cells))
}

/// Whether a row has text where the rows below have numbers, or is the header of a data frame with its index.
fn stands_out(row: &Row<'_>, below: &[Row<'_>]) -> bool {
    let numeric_below = |column: usize| {
        let mut cells = below.iter().map(|row| row.cell(column)).filter(|cell| !cell.is_empty()).peekable();
        cells.peek().is_some() && cells.all(|cell| weight::is_weight(cell) || is_time(cell))
    };
    if row.cells.len() > 2 && row.cell(0).is_empty() && row.filled() == row.cells.len() - 1 && numeric_below(0) {
        return true;
    }
    let is_name = |cell: &str| {
        !weight::is_weight(cell) && !is_time(cell) && !MISSING_VALUES.contains(&cell.to_lowercase().as_str())
    };
    let has_names = !is_number(row.cell(0)) && !is_number(row.cell(1)) && !is_number(row.cell(2));
    let mut columns = 0..row.cells.len().min(64);
    has_names && !recurs(row, [0, 1], below) && columns.any(|column| is_name(row.cell(column)) && numeric_below(column))
}

/// Whether a row is `0,1,2`, as pandas names columns, above rows that are plainly of another kind.
fn numbers_columns(row: &Row<'_>, below: &[Row<'_>]) -> bool {
    let is_text = |column: usize| below.iter().all(|row| !is_number(row.cell(column)));
    let is_real = |column: usize| below.iter().all(|row| row.cell(column).contains('.'));
    counts_columns(row)
        && !below.is_empty()
        && (0..row.cells.len()).any(|at| is_text(at) || (below.len() > 1 && is_real(at)))
}

pub(super) fn counts_columns(row: &Row<'_>) -> bool {
    row.cells.len() > 1 && row.cells.iter().enumerate().all(|(column, cell)| *cell == column.to_string())
}

/// Whether a row only underlines the header, as in Markdown or a database's shell.
pub(super) fn is_rule(row: &Row<'_>) -> bool {
    row.text.iter().all(|byte| b"-+|=: \t".contains(byte)) && row.text.windows(3).any(|three| three == b"---")
}

/// Whether an end of the row is an end of another.
pub(super) fn recurs(row: &Row<'_>, ends: [usize; 2], others: &[Row<'_>]) -> bool {
    let ids = ends.map(|column| row.cell(column));
    let is_shared = |id: &str| !id.is_empty() && !is_number(id) && ids.contains(&id);
    others.iter().any(|other| other.cells != row.cells && ends.iter().any(|&column| is_shared(other.cell(column))))
}

/// The names in a comment just above the first row, as in `# source, target, weight`, and the offset after it.
pub(super) fn in_comment(sample: &Sample<'_>, options: &Options) -> Option<(Vec<String>, usize)> {
    let first = sample.rows.first().filter(|_| options.header != Some(false))?;
    let comment = sample.marked.iter().rfind(|comment| comment.end < first.end)?;
    let text = &comment.text.trim_ascii_start()[1..];
    let row = Sample::new(text, sample.delimiter).rows.pop()?;
    let fits = row.cells.len() == first.cells.len() && row.names_columns(options) && !first.names_columns(options);
    // In prose such as `# from 1990 to 2000` the known words are apart, or not at the start.
    let known = Known::among(&row.cells);
    let prose =
        sample.delimiter == Delimiter::SPACE && known.has_both_ends() && known.source.max(known.target) > Some(1);
    (fits && !prose).then_some((row.cells, comment.end))
}

/// R's `write.table` leaves the column of row names out of the header, and pandas has only a space for it.
pub(super) fn lacks_row_names(header: &Row<'_>, below: &[Row<'_>]) -> bool {
    let is_named = |row: &Row<'_>| row.text.starts_with(b"\"") && row.cells.len() == header.cells.len() + 1;
    let is_numbered =
        |(row, number): (&Row<'_>, u64)| row.cells.len() == header.cells.len() + 1 && row.cell(0).parse() == Ok(number);
    let named = header.text.starts_with(b"\"") && below.iter().all(|row| is_named(row) && is_number(row.cell(0)));
    let counts = |first: u64| below.len() > 1 && below.iter().zip(first..).all(is_numbered);
    let could_be_weighted = header.cells.len() == 2 && below.iter().all(|row| is_number(row.cell(2)));
    let numbered = !could_be_weighted && (counts(0) || counts(1));
    let is_indexed = |row: &Row<'_>| !row.text.starts_with(b" ") && row.cells.len() == header.cells.len() + 1;
    let indented = header.text.starts_with(b" ") && below.iter().all(is_indexed);
    !below.is_empty() && (named || numbered || indented)
}

/// Whether the first row of a list of vertices is its header.
pub(super) fn tops_vertices(rows: &[Row<'_>], options: &Options) -> bool {
    let Some((first, below)) = rows.split_first() else { return false };
    let name = first.cell(0);
    let numbers_below = !below.is_empty() && below.iter().all(|row| is_number(row.cell(0)));
    let is_named = names::is_vertex(name) || first.cells.iter().any(|cell| names::id_space(cell).is_some());
    let indexed = name.is_empty() && first.filled() > 0;
    let wanted = &options.vertex_properties;
    let names_property = first.cells.iter().any(|cell| wanted.names(cell)) || (wanted.all && stands_out(first, below));
    !is_number(name) && options.header.unwrap_or(is_named || numbers_below || indexed || names_property)
}
