//! A matrix with labelled rows and columns, in which every cell that is neither empty nor zero is an edge.

use std::collections::HashSet;

use super::sample::{Row, Sample};
use crate::columns::names::Known;
use crate::columns::{SAMPLE_ROWS, pairs};
use crate::error::Error;
use crate::ids::Id;
use crate::limits;
use crate::number::{self, is_number};
use crate::options::Format;
use crate::output::Output;
use crate::records::cells::{Cell, Delimiter, is_marked};
use crate::text::{PROBE_BYTES, Text};
use crate::weight::{self, Notation};

const BARE: &str = "looks like an adjacency matrix without labels, which cannot be read; add a row and a column of \
    labels (pandas.DataFrame(matrix).to_csv), or save it with scipy.io.mmwrite; if it does list edges, say --format edgelist";

pub(super) struct Layout {
    delimiter: Delimiter,
    /// Those of the columns.
    labels: Vec<String>,
    /// The offset of the first row.
    start: usize,
    two_sided: bool,
}

impl Layout {
    /// `None` for a table that is no matrix. A matrix without labels is an error.
    pub(super) fn of(sample: &Sample<'_>, probe_bytes: usize, output: &mut Output<'_>) -> Result<Option<Self>, Error> {
        let options = output.options;
        let required = options.format == Some(Format::Matrix);
        if !required && (options.format == Some(Format::EdgeList) || options.columns().next().is_some()) {
            return Ok(None);
        }
        let is_whole = sample.rows.len() < SAMPLE_ROWS && probe_bytes < PROBE_BYTES / 2;
        let Some((top, rows)) = sample.rows.split_first() else { return Ok(None) };
        let names_ends = Known::among(&top.cells).has_both_ends();
        let width = rows.first().map_or(0, |row| row.cells.len());
        // The corner above the rows' labels may be left out.
        let labels =
            top.cells.get(top.cells.len().wrapping_sub(width.saturating_sub(1))..).filter(|_| top.cells.len() <= width);
        let is_values = |row: &Row<'_>| row.cells.len() == width && row.cells[1..].iter().all(|cell| is_value(cell));
        let labels =
            labels.filter(|labels| labels.len() > 1 && !names_ends && (required || rows.iter().all(is_values)));
        let layout = |labels: &[String], two_sided| Self {
            delimiter: sample.delimiter,
            labels: labels.to_vec(),
            start: top.end,
            two_sided,
        };
        if let Some(labels) = labels.filter(|labels| labels.iter().all(|label| !label.is_empty())) {
            let has_corner = top.cells.len() < width || !is_number(top.cell(0));
            // A data frame of edges, saved with its index, also has 0, 1 and perhaps 2 on both sides.
            let could_be_edges =
                |labels: &[String]| labels.len() <= 3 && is_number(&labels[0]) && !is_bare(rows, 1, is_whole);
            let is_complete = if is_whole { rows.len() == labels.len() } else { rows.len() <= labels.len() };
            if let Some(labels) = square_labels(labels, rows)
                .filter(|labels| required || (has_corner && is_complete && !could_be_edges(labels)))
            {
                return Ok(Some(layout(&labels, options.bipartite)));
            }
            let cells = || rows.iter().flat_map(|row| &row.cells[1.min(row.cells.len())..]);
            let is_sparse = 3 * cells().filter(|cell| is_zero(cell)).count() >= cells().count();
            let has_text_labels =
                rows.iter().all(|row| !is_number(row.cell(0))) && (top.cells.len() < width || top.cell(0).is_empty());
            if required
                || (has_text_labels
                    && is_sparse
                    && labels.len() > 2
                    && pairs::among(labels).iter().all(|pair| pair.tie == pairs::Tie::Numbering))
            {
                if !required {
                    output.warn("was read as a matrix whose rows and columns are different things; --source-column and --target-column read it as a list of edges");
                }
                return Ok(Some(layout(labels, options.bipartite || labels.iter().all(|label| is_number(label)))));
            }
        }
        let has_header = top.cells.iter().collect::<HashSet<_>>().len() == width;
        if required
            || is_bare(&sample.rows, 0, is_whole)
            || (has_header && !names_ends && width > 3 && is_bare(rows, 0, is_whole))
        {
            return Err(Error::file(output.name, BARE));
        }
        Ok(None)
    }

    pub(super) fn read(self, text: &mut Text<'_>, output: &mut Output<'_>) -> Result<(), Error> {
        if self.labels.len() + 1 >= limits::COLUMNS || self.labels.iter().any(|label| label.len() > limits::ID_BYTES) {
            return Err(Error::file(output.name, "has more columns or longer labels than a matrix may have"));
        }
        output.survey.format = output.survey.format.filter(|&format| format == Format::Xlsx).or(Some(Format::Matrix));
        output
            .survey
            .reasons
            .push("it is a matrix: each cell other than 0 is an edge from its row to its column".into());
        text.consume(self.start);
        for label in &self.labels {
            output.batch.vertex(self.two_sided.then_some(b'c'), Id::Text(label.as_bytes()));
        }
        loop {
            let mut line = text.line();
            let mut bytes = text.peek_records(1 << 16, |bytes| self.delimiter.complete_records(bytes))?;
            let (length, mut cells) = (bytes.len(), Vec::new());
            while !bytes.is_empty() {
                let record = self.delimiter.split(bytes, &mut cells);
                let is_comment = is_marked(record.text) && cells.len() != self.labels.len() + 1;
                if !is_comment
                    && cells.iter().any(|cell| !cell.is_empty())
                    && let Err(expected) = self.row(line, &cells, output)
                {
                    output.reject(line, record.text, expected)?;
                }
                output.flush_if_full()?;
                line += record.lines();
                bytes = &bytes[record.next..];
            }
            if length == 0 {
                return Ok(());
            }
            text.consume(length);
        }
    }

    fn row(&self, line: u64, cells: &[Cell<'_>], output: &mut Output<'_>) -> Result<(), String> {
        if cells.len() != self.labels.len() + 1 {
            return Err(format!("a label and {} values", self.labels.len()));
        }
        let (source, notation) = (Id::checked(&cells[0], "a label")?, Notation::of(output.options));
        let mut edges = Vec::new();
        for (label, cell) in self.labels.iter().zip(&cells[1..]).filter(|(_, cell)| !weight::is_missing(cell)) {
            let value = match truth(cell) {
                Some(truth) => f64::from(truth),
                None => output.batch.weight(line, cell, notation)?,
            };
            edges.extend((value != 0.0).then_some((Id::Text(label.as_bytes()), value)));
        }
        output.batch.vertex(self.two_sided.then_some(b'r'), source);
        for (target, value) in edges {
            let weight = (!output.options.unweighted).then_some(value);
            match self.two_sided {
                true => output.batch.edge_across(source, target, weight, false),
                false => output.batch.edge(source, target, weight, false),
            }
        }
        Ok(())
    }
}

/// The labels of the columns as the rows spell them, if the rows have the same. R puts `V` or `X` before a number.
fn square_labels(labels: &[String], rows: &[Row<'_>]) -> Option<Vec<String>> {
    let without_letter =
        |label: &String| label.strip_prefix(['V', 'X']).filter(|rest| is_number(rest)).unwrap_or(label).to_owned();
    [labels.to_vec(), labels.iter().map(without_letter).collect()].into_iter().find(|labels| {
        let mut unseen: HashSet<&str> = labels.iter().map(String::as_str).collect();
        rows.iter().all(|row| unseen.remove(row.cell(0)))
    })
}

/// Whether the rows, from column `first` on, are square and look like the weights between vertices.
fn is_bare(rows: &[Row<'_>], first: usize, is_whole: bool) -> bool {
    let size = rows.first().map_or(0, |row| row.cells.len().saturating_sub(first));
    let is_square = if is_whole { rows.len() == size } else { size > 20 && rows.len() <= size };
    let is_numbers =
        |row: &Row<'_>| row.cells.len() == first + size && row.cells[first..].iter().all(|cell| is_number(cell));
    if size < 3 || !is_square || !rows.iter().all(is_numbers) {
        return false;
    }
    let cell = |row: usize, column: usize| rows[row].cell(first + column);
    let zeros = rows.iter().flat_map(|row| &row.cells[first..]).filter(|cell| is_zero(cell)).count();
    let is_symmetric = (0..rows.len()).all(|row| (0..row).all(|column| cell(row, column) == cell(column, row)));
    (0..rows.len()).all(|at| is_zero(cell(at, at)))
        || (size > 3 && (is_symmetric || 3 * zeros >= size * rows.len()))
        || size > 8
}

fn truth(cell: &[u8]) -> Option<u8> {
    ["false", "true"].iter().position(|word| cell.eq_ignore_ascii_case(word.as_bytes())).map(|truth| truth as u8)
}

fn is_value(cell: &str) -> bool {
    weight::is_missing(cell.as_bytes()) || weight::is_weight(cell) || truth(cell.as_bytes()).is_some()
}

fn is_zero(cell: &str) -> bool {
    cell.is_empty() || number::real(cell.as_bytes(), true) == Some(0.0)
}
