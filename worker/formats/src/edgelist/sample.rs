//! The first rows of a delimited file, and the delimiter that makes the best sense of them.

use std::collections::BTreeMap;

use super::cells::{Delimiter, is_marked};
use super::names::{self, Known};
use crate::{Column, Options, number};

const SAMPLE_ROWS: usize = 1000;
/// How many rows down a header is looked for.
pub(super) const HEADER_ROWS: usize = 30;
/// In the order of preference. An id is far likelier to hold a space than a tab.
const CANDIDATES: [Delimiter; 5] =
    [Delimiter(b'\t'), Delimiter(b';'), Delimiter::COMMA, Delimiter(b'|'), Delimiter::SPACE];

/// A row that is not empty.
pub(super) struct Row<'a> {
    pub text: &'a [u8],
    /// Empty if its quotes are wrong.
    pub cells: Vec<String>,
    /// Lines before it in the probe.
    pub line: u64,
    /// The offset of what follows it in the probe.
    pub end: usize,
}

impl Row<'_> {
    pub(super) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub(super) fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    pub(super) fn has_integer_ends(&self) -> bool {
        (0..2).all(|column| number::count(self.cell(column).trim_start_matches('-').as_bytes()).is_some())
    }

    /// Whether it has the known names of both ends, or a name that an option gives.
    pub(super) fn names_columns(&self, options: &Options) -> bool {
        let is_here =
            |column: &Column| matches!(column, Column::Name(name) if names::position(&self.cells, name).is_some());
        Known::among(&self.cells).has_both_ends() || (self.filled() >= 2 && options.columns().any(is_here))
    }
}

pub(super) fn is_number(cell: &str) -> bool {
    number::real(cell.as_bytes(), true).is_some()
}

pub(super) struct Sample<'a> {
    pub delimiter: Delimiter,
    pub rows: Vec<Row<'a>>,
    /// The lines that start as comments do.
    pub marked: Vec<Row<'a>>,
}

impl<'a> Sample<'a> {
    pub(super) fn new(probe: &'a [u8], delimiter: Delimiter) -> Self {
        let mut sample = Self { delimiter, rows: Vec::new(), marked: Vec::new() };
        let (mut end, mut line, mut cells) = (0, 0, Vec::new());
        while end < probe.len() && sample.rows.len() < SAMPLE_ROWS {
            let record = delimiter.split(&probe[end..], &mut cells);
            end += record.next;
            if !record.is_well_formed() || cells.iter().any(|cell| !cell.is_empty()) {
                let cells = cells.iter().filter(|_| record.is_well_formed());
                let cells = cells.map(|cell| String::from_utf8_lossy(cell).into_owned()).collect();
                let list = if is_marked(record.text) { &mut sample.marked } else { &mut sample.rows };
                list.push(Row { text: record.text, cells, line, end });
            }
            line += record.lines();
        }
        sample
    }

    /// Samples with the likeliest delimiter, if any splits the rows. Also gives another one that fits as well.
    pub(super) fn guess(
        probe: &'a [u8],
        earlier: Option<Delimiter>,
        options: &Options,
    ) -> Option<(Self, Option<Delimiter>)> {
        let mut scored: Vec<(Score, Self)> = (CANDIDATES.into_iter().map(|delimiter| Self::new(probe, delimiter)))
            .filter_map(|sample| Some((sample.score(earlier, options)?, sample)))
            .collect();
        scored.sort_by_key(|(score, _)| std::cmp::Reverse(*score));
        let mut ranked = scored.into_iter();
        let (score, best) = ranked.next()?;
        let settled = score.header || score.integer_ends > 0 || score.as_before || best.delimiter == Delimiter(b'\t');
        let rival = ranked.map(|(_, rival)| rival).find(|rival| rival.delimiter != Delimiter::SPACE);
        let in_ids = |rival: &Delimiter| {
            let in_id = |cell: &String| cell.as_bytes().contains(&rival.0);
            !settled && best.rows.iter().all(|row| row.cells.iter().take(2).any(in_id))
        };
        let rival = rival.map(|rival| rival.delimiter).filter(in_ids);
        Some((best, rival))
    }

    fn score(&self, earlier: Option<Delimiter>, options: &Options) -> Option<Score> {
        let rows: Vec<&Row<'_>> = match self.rows.is_empty() {
            true => self.marked.iter().filter(|row| super::could_be_id(row.text)).collect(),
            false => self.rows.iter().collect(),
        };
        let most = |test: &dyn Fn(&Row<'_>) -> bool| {
            let count = rows.iter().filter(|row| test(row)).count();
            if 2 * count >= rows.len() { count } else { 0 }
        };
        let plain_ids = |row: &Row<'_>| !row.cells.iter().take(2).any(|cell| cell.contains([',', ';', '|']));
        let header_at = rows.iter().take(HEADER_ROWS).position(|row| row.names_columns(options));
        // A title such as "Flights from Oslo to Rome" has known names if it is split at its spaces.
        let header = header_at.is_some_and(|at| {
            let width = rows[at].cells.len();
            let fits =
                |row: &&Row<'_>| (width <= 3 && row.cells.len() == width) || (row.filled() >= 2 && plain_ids(row));
            self.delimiter != Delimiter::SPACE || rows[at + 1..].iter().take(3).all(fits)
        });
        let spaced_out =
            |row: &Row<'_>| self.delimiter == Delimiter::SPACE && (!plain_ids(row) || row.text.contains(&b'\t'));
        let has_weight = |row: &Row<'_>| !spaced_out(row) && (is_number(row.cell(2)) || row.cell(2).starts_with('{'));
        let integer_ends = most(&|row| row.has_integer_ends() && (self.delimiter != Delimiter::SPACE || is_clean(row)));
        (header || most(&|row| row.filled() >= 2) > 0).then(|| Score {
            header,
            integer_ends,
            as_before: earlier == Some(self.delimiter) && self.delimiter != Delimiter::SPACE,
            weights: most(&has_weight) > 0,
        })
    }
}

/// Whether numbers split at spaces are a row, and not the start of a cell such as `020 7946 0000,ann`.
fn is_clean(row: &Row<'_>) -> bool {
    let third = row.cell(2);
    let has_dictionary = third.starts_with('{');
    has_dictionary || row.cells.iter().skip(2).all(|cell| is_number(cell) || !cell.contains([',', ';', '|']))
}

/// The signs that a delimiter is the right one, the weightiest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    header: bool,
    integer_ends: usize,
    as_before: bool,
    weights: bool,
}

/// The most common value of `measure`, the larger on a tie.
pub(super) fn usual(rows: &[Row<'_>], measure: impl Fn(&Row<'_>) -> usize) -> usize {
    let mut counts = BTreeMap::new();
    rows.iter().for_each(|row| *counts.entry(measure(row)).or_insert(0) += 1);
    counts.into_iter().max_by_key(|&(_, count)| count).map_or(0, |(value, _)| value)
}
