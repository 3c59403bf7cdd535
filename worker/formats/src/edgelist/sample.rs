//! The first rows of a delimited file, and the delimiter that makes the best sense of them.

use std::collections::BTreeMap;

use crate::columns::names::{self, Known};
use crate::columns::pairs::{self, Tie};
use crate::columns::{SAMPLE_ROWS, Table};
use crate::number::{self, is_number};
use crate::options::{Column, Options};
use crate::records::arrows::Link;
use crate::records::cells::{Delimiter, could_be_id, is_marked};
use crate::text::lines;

/// How many rows down a header is looked for.
pub(super) const HEADER_ROWS: usize = 30;
/// In the order of preference. An id is far likelier to hold a space than a tab.
const CANDIDATES: [Delimiter; 5] =
    [Delimiter::TAB, Delimiter(b';'), Delimiter::COMMA, Delimiter(b'|'), Delimiter::SPACE];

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
        let names_property = || self.cells.iter().skip(2).any(|cell| options.edge_properties.names(cell));
        Known::among(&self.cells).has_both_ends()
            || (self.filled() >= 2 && options.columns().any(is_here))
            || names_property()
    }

    /// Whether two of its cells go together as the names of ends do, and are unlike the rows below.
    pub(super) fn has_paired_names(&self, below: &[Self]) -> bool {
        if self.cells.iter().any(|cell| is_number(cell)) || below.is_empty() {
            return false;
        }
        let is_data = |ends: [usize; 2], stem: &str| {
            let ids = below.iter().filter(|row| row.cells != self.cells).flat_map(|row| ends.map(|end| row.cell(end)));
            ids.into_iter()
                .any(|id| ends.iter().any(|&end| self.cell(end) == id) || (!stem.is_empty() && id.starts_with(stem)))
        };
        pairs::among(&self.cells).into_iter().any(|pair| {
            let [first, second] = pair.ends.map(|end| self.cell(end));
            let common = first.chars().zip(second.chars()).take_while(|(a, b)| a == b).map(|(a, _)| a.len_utf8());
            let stem = &first[..common.sum()];
            // `user1,user2` is an edge above `user3,user4`, and a header above `ann,bo`.
            let is_word =
                stem.chars().filter(|letter| letter.is_alphabetic()).count() >= 3 && !stem.contains(char::is_numeric);
            match pair.tie {
                Tie::Direction => !is_data(pair.ends, ""),
                Tie::Numbering => is_word && !is_data(pair.ends, stem),
                // `buyer,seller` might be an edge, but hardly `buyer_id,seller_id`.
                Tie::Parties => {
                    names::words(first).len() > 1 && names::has_word(first, "id name") && !is_data(pair.ends, "")
                }
                Tie::Words => false,
            }
        }) || self.has_made_up_names(below)
    }

    /// Whether it has the names that R, Spark or DuckDB give to columns that had none, such as `V1,V2`.
    fn has_made_up_names(&self, below: &[Self]) -> bool {
        let stem = self.cell(0).trim_end_matches(['0', '1']);
        let counts = |first: usize| self.cells.iter().zip(first..).all(|(cell, at)| *cell == format!("{stem}{at}"));
        let is_alike = |cell: &String| cell.strip_prefix(stem).is_some_and(is_number);
        ["V", "X", "_c", "col", "column", "column_", "Column", "Var"].contains(&stem)
            && self.cells.len() > 1
            && (counts(0) || counts(1))
            && !below.iter().any(|row| row.cells != self.cells && row.cells.iter().any(is_alike))
    }
}

pub(super) struct Sample<'a> {
    pub delimiter: Delimiter,
    /// The number of the probe's first line, for messages.
    pub first_line: u64,
    pub rows: Vec<Row<'a>>,
    /// The lines that start as comments do.
    pub marked: Vec<Row<'a>>,
}

impl<'a> Sample<'a> {
    pub(super) fn new(probe: &'a [u8], delimiter: Delimiter) -> Self {
        let mut sample = Self { delimiter, first_line: 1, rows: Vec::new(), marked: Vec::new() };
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

    /// The rows, under these names.
    pub(super) fn table(&self, names: Vec<String>) -> Table {
        let rows = if self.rows.is_empty() { &self.marked } else { &self.rows };
        let rows = rows.iter().filter(|row| !is_marked(row.text) || could_be_id(row.text));
        let width = usual(&self.rows, |row| row.cells.len()).max(names.len());
        Table { names, rows: rows.map(|row| row.cells.clone()).collect(), width, ..Table::default() }
    }

    /// Where tabs separate cells that hold no spaces, splits the rows that have spaces in place of tabs. Returns the
    /// cells of a row, if the file is of that kind.
    pub(super) fn split_at_spaces_too(&mut self) -> Option<usize> {
        let width = usual(&self.rows, |row| row.cells.len());
        let has_spaces = |row: &Row<'_>| row.cells.len() >= width && row.cells.iter().any(|cell| cell.contains(' '));
        if self.delimiter != Delimiter::TAB || self.rows.iter().any(has_spaces) {
            return None;
        }
        for row in self.rows.iter_mut().filter(|row| row.cells.len() < width) {
            if let Some(words) = Self::new(row.text, Delimiter::SPACE).rows.pop().filter(|it| it.cells.len() == width) {
                row.cells = words.cells;
            }
        }
        Some(width)
    }

    /// The delimiter for a file whose rows have an arrow between the ends. `plain` is the best reading without one.
    pub(super) fn arrow(probe: &[u8], plain: Option<&Sample<'_>>) -> Option<Delimiter> {
        let rows = lines::each(probe).filter(|line| !line.trim_ascii().is_empty() && !is_marked(line));
        let rows: Vec<&[u8]> = rows.take(SAMPLE_ROWS).collect();
        let most = |count: usize| count > 0 && 4 * (count + 1) > 3 * rows.len() && 2 * count >= rows.len();
        let links: Vec<Link<'_>> = rows.iter().filter_map(|line| Link::of(line)).collect();
        let is_id = |text: &[u8]| lines::words(text).count() == 1;
        let fits = match plain {
            None => links.len(),
            // In `a b - 5`, a dash in one column of every row stands for no value.
            Some(plain) if plain.delimiter == Delimiter::SPACE && links.iter().any(|link| link.spaced) => {
                let between_ends = links.iter().any(|link| link.spaced && (!link.is_dash() || is_id(link.before)));
                links.iter().filter(|link| link.spaced && between_ends).count()
            }
            Some(plain) => {
                let has_arrow = |row: &&Row<'_>| Link::of(row.cell(0).as_bytes()).is_some_and(|link| !link.is_dash());
                plain.rows.iter().filter(has_arrow).filter(|row| row.cells.len() == 2 && is_number(row.cell(1))).count()
            }
        };
        // In `Route 1 -> Route 2`, the number is a part of the id.
        let ends_in_number = |link: &Link<'_>| Link { after: link.before, ..*link }.weighted_end().is_some();
        let weights = links.iter().filter(|link| link.weighted_end().is_some() && !ends_in_number(link)).count();
        most(fits).then_some(if most(weights) { Delimiter::ARROW_AND_WEIGHT } else { Delimiter::ARROW })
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
        let settled = score.header || score.integer_ends > 0 || score.as_before || best.delimiter == Delimiter::TAB;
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
            true => self.marked.iter().filter(|row| could_be_id(row.text)).collect(),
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
