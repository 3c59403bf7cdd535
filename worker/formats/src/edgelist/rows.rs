//! Parsing the rows of an edge list whose dialect is settled.

use memchr::memmem;
use serde::{Deserialize, Serialize};

use super::cells::{Cell, Delimiter, Record, is_marked};
use crate::error::{Expected, excerpt};
use crate::fast::Shape;
use crate::ids::Id;
use crate::{Batch, Error, number};

/// A row that starts with one of these must not vanish as a comment.
const SPREADSHEET_ERRORS: [&str; 7] = ["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Weight {
    None,
    Column(usize),
    /// In NetworkX's attributes, `{'weight': 5}`, which start in this column.
    Dictionary(usize),
    /// The first rows had none in this column. One that turns up later must not be dropped silently.
    Unexpected(usize),
}

/// How to read the rows of one file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Dialect {
    pub delimiter: Delimiter,
    pub(super) source: usize,
    /// `None` in a list of vertices.
    pub(super) target: Option<usize>,
    pub(super) weight: Weight,
    /// Gephi's `Type` column.
    pub(super) direction: Option<usize>,
    pub(super) undirected: bool,
    /// Sources and targets are numbered separately.
    pub(super) two_sided: bool,
    /// Among text ids, the cells that make a line such as `#rust,#go` a row.
    pub(super) marked_row_cells: Option<usize>,
    /// Most ids of the first rows are numbers, so one that makes all ids text is likely a mistake.
    pub(super) numeric_ids: bool,
    /// More cells than this mean an unquoted delimiter in one of them.
    pub(super) most_cells: Option<usize>,
    pub(super) header: Vec<String>,
}

impl Dialect {
    pub(super) fn of_vertices(delimiter: Delimiter, column: usize) -> Self {
        Self {
            delimiter,
            source: column,
            target: None,
            weight: Weight::None,
            direction: None,
            undirected: false,
            two_sided: false,
            marked_row_cells: None,
            numeric_ids: false,
            most_cells: None,
            header: Vec::new(),
        }
    }

    pub(crate) fn parse(&self, name: &str, mut line: u64, mut bytes: &[u8], batch: &mut Batch) -> Result<(), Error> {
        let shape = self.shape();
        let first_name = self.header.first().map_or(&[][..], String::as_bytes);
        let mut cells = Vec::new();
        while !bytes.is_empty() {
            if let Some(shape) = &shape {
                let (length, rows) = shape.take(bytes, first_name, batch.edges_mut(self.undirected));
                bytes = &bytes[length..];
                line += rows;
            }
            let record = self.delimiter.split(bytes, &mut cells);
            if let Err(expected) = self.parse_row(line, &record, &cells, batch) {
                batch.reject(line, || Error::row(name, line, record.text, expected))?;
            }
            bytes = &bytes[record.next..];
            line += record.lines();
        }
        Ok(())
    }

    /// The shape of a clean row, if the columns are in the usual order.
    fn shape(&self) -> Option<Shape> {
        let (weighted, open_ended) = match self.weight {
            Weight::None => (false, true),
            Weight::Column(2) => (true, true),
            Weight::Unexpected(_) => (false, false),
            _ => return None,
        };
        let usual = self.source == 0 && self.target == Some(1) && self.direction.is_none() && !self.two_sided;
        let separators = if self.delimiter == Delimiter::SPACE { *b" \t" } else { [self.delimiter.0; 2] };
        let open_ended = open_ended && self.most_cells.is_none();
        let fits_header = self.most_cells.is_none_or(|most| most >= 2 + usize::from(weighted));
        (usual && fits_header).then_some(Shape { tag: None, separators, weighted, open_ended, ids: 0..=u64::MAX })
    }

    fn parse_row(&self, line: u64, record: &Record<'_>, cells: &[Cell<'_>], batch: &mut Batch) -> Result<(), Expected> {
        if is_marked(record.text) && !self.is_row_after_all(record.text, cells.len()) {
            let is_error = cells.len() > 1 && SPREADSHEET_ERRORS.iter().any(|error| error.as_bytes() == &*cells[0]);
            return if is_error { Err("a value, not a spreadsheet's error".into()) } else { Ok(()) };
        }
        if !record.is_well_formed() {
            return Err("a closing quote at the end of the cell".into());
        }
        let Some(last_filled) = cells.iter().rposition(|cell| !cell.is_empty()) else { return Ok(()) };
        if cells.iter().map(|cell| &cell[..]).eq(self.header.iter().map(String::as_bytes)) {
            batch.tally.repeated_headers += 1;
            return Ok(());
        }
        let cell = |column: usize| cells.get(column).map_or(&[][..], |cell| cell);
        let Some(target_column) = self.target else {
            batch.vertices.push(Id::checked(cell(self.source), "a vertex")?);
            return Ok(());
        };
        let what = if cells.len() < 2 { "a source and a target (see --delimiter)" } else { "a source and a target" };
        let (source, target) = (Id::checked(cell(self.source), what)?, Id::checked(cell(target_column), what)?);
        if let Some(most) = self.most_cells.filter(|&most| last_filled >= most) {
            return Err(format!("{most} cells, as in the header; a cell that holds the delimiter needs quotes"));
        }
        let decimal_comma = self.delimiter != Delimiter::COMMA;
        let weight = match self.weight {
            Weight::Column(column) => Some(number::weight(Some(cell(column)), decimal_comma)?),
            Weight::Dictionary(column) => Some(number::weight(dictionary_weight(record.text, cell(column)), false)?),
            Weight::Unexpected(column)
                if number::real(cell(column), decimal_comma).is_some()
                    || dictionary_weight(record.text, cell(column)).is_some() =>
            {
                return Err("no weight, as in the first rows (--unweighted ignores weights)".into());
            }
            Weight::None | Weight::Unexpected(_) => None,
        };
        let both_ways = match self.direction {
            Some(column) => is_undirected(cell(column)).ok_or("`Directed` or `Undirected` as the type")?,
            None => self.undirected,
        };
        if self.two_sided {
            batch.edge_across(source, target, weight, both_ways);
        } else {
            batch.edge(source, target, weight, both_ways);
            if self.numeric_ids && batch.tally.first_text_id.is_none() {
                let text =
                    [cell(self.source), cell(target_column)].into_iter().find(|id| number::canonical(id).is_none());
                batch.tally.first_text_id = text.map(|id| (line, excerpt(id)));
            }
        }
        Ok(())
    }

    pub(super) fn is_row_after_all(&self, marked_line: &[u8], cells: usize) -> bool {
        let fits = |usual: usize| cells == usual || (self.delimiter != Delimiter::SPACE && cells >= usual.min(2));
        self.marked_row_cells.is_some_and(fits) && super::could_be_id(marked_line)
    }
}

/// Reads a value of Gephi's `Type` column.
pub(super) fn is_undirected(kind: &[u8]) -> Option<bool> {
    let is = |name: &str| kind.eq_ignore_ascii_case(name.as_bytes());
    if is("undirected") || is("mutual") { Some(true) } else { (is("directed") || is("")).then_some(false) }
}

/// The text of the weight in a row whose `cell` starts a dictionary of attributes.
pub(super) fn dictionary_weight<'a>(row: &'a [u8], cell: &[u8]) -> Option<&'a [u8]> {
    let keys = [b"'weight':", b"\"weight\":"].into_iter().filter(|_| cell.starts_with(b"{"));
    let start = keys.filter_map(|key| Some(memmem::find(row, key)? + key.len())).min()?;
    let value = row[start..].split(|byte| b",})".contains(byte)).next()?;
    // NumPy's numbers print as `np.float64(0.5)`.
    value.rsplit(|&byte| byte == b'(').next().map(<[u8]>::trim_ascii)
}
