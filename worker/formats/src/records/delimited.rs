//! Parsing the rows of a delimited file whose dialect is settled.

use serde::{Deserialize, Serialize};

use super::cells::{Cell, Delimiter, Record, could_be_id, is_marked};
use super::dictionary;
use super::fast::Shape;
use super::mapping::Mapping;
use crate::batch::Batch;
use crate::error::{Error, Expected};
use crate::property::Heading;
use crate::selection::{Selection, property_name};
use crate::value::Value;
use crate::weight;

/// A row that starts with one of these must not vanish as a comment.
const SPREADSHEET_ERRORS: [&str; 7] = ["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"];
pub(crate) const IDS_WITHOUT_SPACES: &str = "ids without spaces in a file that is separated by spaces; quote them, or \
    separate the cells by tabs or commas (a list of neighbours needs --format adjlist)";

/// How to read the rows of one file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Dialect {
    pub delimiter: Delimiter,
    pub mapping: Mapping,
    /// The key of the weight, where its cell starts a dictionary of attributes.
    pub attribute: String,
    /// The other keys of such a dictionary that become properties.
    pub kept_attributes: Selection,
    /// Among text ids, the cells that make a line such as `#rust,#go` a row.
    pub marked_row_cells: Option<usize>,
    /// More cells than this mean an unquoted delimiter in one of them.
    pub most_cells: Option<usize>,
    /// No cell of the first rows held a space, so a row with too few tabs is split at spaces into this many cells.
    pub spaced_cells: Option<usize>,
    /// Text ids are separated by spaces, so a word after the second is a piece of an id.
    pub two_words: bool,
    pub header: Vec<String>,
}

impl Dialect {
    pub(crate) fn new(delimiter: Delimiter, mapping: Mapping) -> Self {
        Self {
            delimiter,
            mapping,
            attribute: "weight".into(),
            kept_attributes: Selection::default(),
            marked_row_cells: None,
            most_cells: None,
            spaced_cells: None,
            two_words: false,
            header: Vec::new(),
        }
    }

    pub(crate) fn parse(&self, name: &str, mut line: u64, mut bytes: &[u8], batch: &mut Batch) -> Result<(), Error> {
        let shape = self.shape();
        let first_name = self.header.first().map_or(&[][..], String::as_bytes);
        let needed_cells = self.mapping.columns().filter(|&column| Some(column) != self.mapping.vacant).max();
        let (mut cells, mut words) = (Vec::new(), Vec::new());
        while !bytes.is_empty() {
            if let Some(shape) = &shape {
                let (length, rows) = shape.take(bytes, first_name, batch.edges_mut(self.mapping.undirected));
                bytes = &bytes[length..];
                line += rows;
            }
            let empty_lines = bytes.iter().take_while(|&&byte| byte == b'\n').count();
            if empty_lines > 0 {
                (bytes, line) = (&bytes[empty_lines..], line + empty_lines as u64);
                continue;
            }
            let record = self.delimiter.split(bytes, &mut cells);
            if let Some(usual) = self.spaced_cells
                && needed_cells >= Some(cells.len())
                && Delimiter::SPACE.split(record.text, &mut words).is_well_formed()
                && words.len() == usual
                && !is_marked(record.text)
            {
                std::mem::swap(&mut cells, &mut words);
            }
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
        let mapping = &self.mapping;
        let weighted = match mapping.weight {
            None => false,
            Some(2) if mapping.notation.reads_points() && mapping.columns().any(|column| column == 2) => true,
            Some(_) => return None,
        };
        let in_order = mapping.columns().take(2).eq([0, 1]) && mapping.source == 0 && mapping.target == Some(1);
        let usual = in_order && mapping.direction.is_none() && !mapping.two_sided && !self.delimiter.is_arrow();
        let separators = if self.delimiter == Delimiter::SPACE { *b" \t" } else { [self.delimiter.0; 2] };
        let open_ended = mapping.vacant.is_none() && self.most_cells.is_none() && !self.two_words;
        let fits_header = self.most_cells.is_none_or(|most| most >= 2 + usize::from(weighted));
        let (ids, text_ids) = (0..=u64::MAX, !mapping.whole_ids);
        (usual && fits_header && mapping.kept.is_empty() && self.kept_attributes.is_empty()).then_some(Shape {
            tag: None,
            separators,
            weighted,
            open_ended,
            ids,
            text_ids,
        })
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
        let mapping = &self.mapping;
        if cells.len() < 2 && mapping.target.is_some() && mapping.constants.is_empty() {
            return Err(match self.delimiter.is_arrow() {
                true => "a source and a target, with one arrow between them".into(),
                false => "a source and a target (see --delimiter)".into(),
            });
        }
        if self.two_words && cells.get(2).is_some_and(|word| continues_id(word)) {
            return Err(IDS_WITHOUT_SPACES.into());
        }
        if let Some(most) = self.most_cells.filter(|&most| last_filled >= most) {
            return Err(format!("{most} cells, as in the header; a cell that holds the delimiter needs quotes"));
        }
        let value = |column: usize| {
            let cell = cells.get(column).map_or(&[][..], |cell| cell);
            let has_attributes = dictionary::starts(cell) && mapping.weight.or(mapping.vacant) == Some(column);
            Value::Text(match has_attributes {
                true => dictionary::value(dictionary::whole(record.text, cell), &self.attribute),
                false => cell,
            })
        };
        let attributes = self.attributes(record, cells)?;
        if let Some(owner) = mapping.add(line, value, batch)? {
            for (place, (heading, text)) in attributes.iter().enumerate() {
                batch.set_property(owner, line, (place, heading), Value::Text(text.as_bytes()));
            }
        }
        Ok(())
    }

    /// The properties in a row's dictionary that were asked for.
    fn attributes(&self, record: &Record<'_>, cells: &[Cell<'_>]) -> Result<Vec<(Heading, String)>, Expected> {
        let mut kept = Vec::new();
        if !self.kept_attributes.is_empty()
            && let Some(cell) = cells.iter().find(|cell| dictionary::starts(cell))
        {
            for (key, declared, text) in dictionary::properties(dictionary::whole(record.text, cell)) {
                if self.keeps_attribute(&key) {
                    let heading = Heading::spelled(property_name(&key, true), declared);
                    heading.check(Value::Text(text.as_bytes()))?;
                    kept.push((heading, text));
                }
            }
        }
        Ok(kept)
    }

    /// The key that gives the weight is kept only if it is asked for by a name of its own.
    pub(crate) fn keeps_attribute(&self, key: &str) -> bool {
        match key == self.attribute && self.mapping.weight.is_some() {
            true => key != "weight" && self.kept_attributes.names(key),
            false => self.kept_attributes.wants(key),
        }
    }

    pub(crate) fn is_row_after_all(&self, marked_line: &[u8], cells: usize) -> bool {
        let fits = |usual: usize| cells == usual || (self.delimiter != Delimiter::SPACE && cells >= usual.min(2));
        self.marked_row_cells.is_some_and(fits) && could_be_id(marked_line)
    }
}

/// Whether a word after two ids is neither a weight, nor attributes, nor a comment.
pub(crate) fn continues_id(word: &[u8]) -> bool {
    let is_weight = weight::is_missing(word) || weight::is_weight(&String::from_utf8_lossy(word));
    !is_weight && !dictionary::starts(word) && !is_marked(word)
}
