//! A sample of a table, and what its values say about each column.

use std::collections::HashSet;

use super::names;
use crate::number::{self, is_number};
use crate::records::arrows::is_arrow;
use crate::weight;

pub(crate) const SAMPLE_ROWS: usize = 1000;
/// Columns beyond these are taken only by their names or by an option.
const PROFILED_COLUMNS: usize = 64;

/// The names and the first rows of a table, as text. A value that is null, or of a type that is neither an id nor a
/// weight, is empty.
#[derive(Default)]
pub(crate) struct Table {
    /// Empty if there is no header.
    pub names: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// The number of columns in the file. Any further names are the keys in its path.
    pub width: usize,
    /// Columns that the file declares to hold no numbers.
    pub declared_text: Vec<usize>,
    /// Columns that the file declares to be a data frame's index.
    pub declared_index: Vec<usize>,
    /// Columns of a type that no property can have, such as lists.
    pub unreadable: Vec<usize>,
    /// The column at which NetworkX's dictionaries start, which are no properties themselves.
    pub attributes_from: Option<usize>,
}

impl Table {
    pub(crate) fn name(&self, column: usize) -> &str {
        self.names.get(column).map_or("", String::as_str)
    }

    /// A column's name, or else its number from 1.
    pub(crate) fn label(&self, column: usize) -> String {
        match self.name(column) {
            "" => (column + 1).to_string(),
            name => crate::error::shortened(name, crate::limits::NAME_CHARS),
        }
    }

    /// The cells of a column that are not empty.
    pub(crate) fn cells(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.rows.iter().filter_map(move |row| row.get(column)).map(String::as_str).filter(|cell| !cell.is_empty())
    }

    /// Whether the first value of a column is a number, or most of them are.
    pub(crate) fn is_numeric(&self, column: usize) -> bool {
        let values = self.cells(column).filter(|cell| !weight::is_missing(cell.as_bytes()));
        let numbers = values.clone().filter(|cell| weight::is_weight(cell)).count();
        self.cells(column).next().is_some_and(weight::is_weight) || (numbers > 0 && 2 * numbers >= values.count())
    }

    pub(super) fn profiles(&self) -> Vec<Profile<'_>> {
        let mut profiles: Vec<_> = (0..self.width.min(PROFILED_COLUMNS)).map(|column| self.profile(column)).collect();
        // A frame's index has a name of its own only at the front, and never takes the place of an end.
        let leading = self.names.iter().zip(&profiles).take_while(|(name, it)| names::is_index(name, it.counts_rows));
        let leading = leading.count().min(self.width.saturating_sub(2));
        for (column, profile) in profiles.iter_mut().enumerate() {
            // An index of two levels is often the two ends.
            let declared = self.declared_index == [column] || self.name(column).starts_with("__index_level_");
            profile.is_index = column < leading || declared;
        }
        profiles
    }

    pub(super) fn profile(&self, column: usize) -> Profile<'_> {
        let (cells, name) = (self.cells(column), self.name(column));
        let filled = cells.clone().count();
        let all = |test: &dyn Fn(&str) -> bool| filled > 0 && cells.clone().all(test);
        let numbers: Vec<i128> = cells.clone().filter_map(|cell| number::canonical(cell.as_bytes())).collect();
        let is_run = numbers.len() == filled && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1);
        let numeric = all(&is_number);
        let values: HashSet<&str> = cells.clone().map(|cell| cell.strip_suffix(".0").unwrap_or(cell)).collect();
        let is_integer = |cell: &str| number::is_whole(cell) || cell.bytes().all(|byte| byte.is_ascii_digit());
        Profile {
            never_repeats: filled > 1 && values.len() == filled,
            values,
            numeric,
            is_blank: !self.rows.is_empty() && (filled == 0 || (self.width > 2 && all(&is_arrow))),
            is_index: false,
            is_real: numeric && !all(&is_integer),
            is_time: all(&is_time) || (numeric && names::is_time(name)),
            could_be_epoch: all(&is_epoch),
            counts_rows: is_run && numbers.first().is_some_and(|first| (0..=1).contains(first)),
        }
    }
}

pub(super) struct Profile<'a> {
    pub values: HashSet<&'a str>,
    pub numeric: bool,
    /// Empty, or nothing but arrows.
    pub is_blank: bool,
    pub is_index: bool,
    /// Numbers, not all of them whole.
    pub is_real: bool,
    pub is_time: bool,
    pub could_be_epoch: bool,
    /// 0, 1, 2... or 1, 2, 3...
    pub counts_rows: bool,
    pub never_repeats: bool,
}

impl Profile<'_> {
    pub(super) fn is_passed_over(&self) -> bool {
        self.is_blank || self.is_index
    }

    pub(super) fn could_be_ids(&self) -> bool {
        !self.is_passed_over() && !self.is_real && !self.is_time
    }

    /// The part of the two columns' values that they have in common, from 0 to 1.
    pub(super) fn overlap(&self, other: &Self) -> f64 {
        let shared = self.values.intersection(&other.values).count();
        shared as f64 / self.values.len().max(other.values.len()).max(1) as f64
    }
}

/// Whether a cell starts as a date or a time of day does: `2024-03-01`, `1.3.2024`, `3/1/24` or `12:30`.
pub(crate) fn is_time(cell: &str) -> bool {
    let start = cell.split([' ', 'T']).next().unwrap_or(cell);
    let lengths = |mark: char| -> Option<Vec<usize>> {
        start.split(mark).take(4).map(|part| number::count(part.as_bytes()).map(|_| part.len())).collect()
    };
    let is_date = |mark| matches!(lengths(mark).as_deref(), Some([4, 1 | 2, 1 | 2] | [1 | 2, 1 | 2, 4]));
    ['-', '/', '.'].into_iter().any(is_date)
        || matches!(lengths('/').as_deref(), Some([1 | 2, 1 | 2, 2]))
        || matches!(lengths(':').as_deref(), Some([1 | 2, 2] | [1 | 2, 2, 2]))
}

/// Whether a cell could be the seconds, or a finer unit, from 1970 to a day between 1995 and 2040.
fn is_epoch(cell: &str) -> bool {
    let is_in = |time: u64, unit: u64| (800_000_000..2_200_000_000).contains(&(time / unit));
    number::count(cell.as_bytes()).is_some_and(|time| (0..4).any(|step| is_in(time, 1000u64.pow(step))))
}
