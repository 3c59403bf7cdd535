//! The entries of Matrix Market and DIMACS files: two vertex numbers from 1, and perhaps a weight.

use serde::{Deserialize, Serialize};

use super::fast::Shape;
use crate::batch::Batch;
use crate::error::{Error, Expected};
use crate::number;
use crate::text::lines;
use crate::weight::Notation;

/// What an entry says about the opposite direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Symmetry {
    General,
    Symmetric,
    /// The opposite arc has the negated weight.
    Skew,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Entries {
    /// The letter that starts an entry in DIMACS.
    pub tag: Option<u8>,
    pub rows: u64,
    pub columns: u64,
    pub symmetry: Symmetry,
    /// Rows and columns are different vertices.
    pub two_sided: bool,
    pub notation: Notation,
    pub weighted: bool,
    /// Whatever follows the two vertices is of no interest.
    pub ignore_values: bool,
}

impl Entries {
    pub(crate) fn parse(&self, name: &str, mut line: u64, mut bytes: &[u8], batch: &mut Batch) -> Result<(), Error> {
        let plain = !self.two_sided && self.symmetry != Symmetry::Skew && self.notation.reads_points();
        let shape = Shape {
            tag: self.tag,
            separators: *b" \t",
            weighted: self.weighted,
            open_ended: self.ignore_values,
            ids: 1..=self.rows,
            text_ids: false,
        };
        while !bytes.is_empty() {
            if plain {
                let (length, entries) = shape.take(bytes, &[], batch.edges_mut(self.symmetry == Symmetry::Symmetric));
                bytes = &bytes[length..];
                line += entries;
                batch.tally.entries += entries;
            }
            let (text, next) = lines::first(bytes);
            if let Err(expected) = self.parse_line(line, text, batch) {
                batch.reject(line, || Error::row(name, line, text, expected))?;
            }
            bytes = &bytes[next..];
            line += 1;
        }
        Ok(())
    }

    fn parse_line(&self, number: u64, line: &[u8], batch: &mut Batch) -> Result<(), Expected> {
        let mut words = lines::words(line);
        match (line.trim_ascii_start(), self.tag) {
            // In DIMACS, `c` starts a comment and `n` describes a vertex.
            ([] | [b'%' | b'#', ..], _) | ([b'c' | b'n', ..], Some(_)) => return Ok(()),
            (_, Some(tag)) if words.next() != Some(&[tag]) => {
                return Err(format!("a line that starts with `{}`", char::from(tag)));
            }
            _ => batch.tally.entries += 1,
        }
        let row = number::vertex(words.next(), self.rows)?;
        let column = number::vertex(words.next(), self.columns)?;
        let weight =
            self.weighted.then(|| batch.weight(number, words.next().unwrap_or_default(), self.notation)).transpose()?;
        if !self.ignore_values && words.next().is_some_and(|word| !matches!(word[0], b'%' | b'#')) {
            return Err("no more values than the header announces (--unweighted ignores them)".into());
        }
        self.add(row, column, weight, batch);
        Ok(())
    }

    pub(crate) fn add(&self, row: u64, column: u64, weight: Option<f64>, batch: &mut Batch) {
        if self.two_sided {
            return batch.edge_across(row.into(), column.into(), weight, false);
        }
        batch.edge(row.into(), column.into(), weight, self.symmetry == Symmetry::Symmetric);
        if self.symmetry == Symmetry::Skew && row != column {
            batch.edge(column.into(), row.into(), weight.map(|weight| -weight), false);
        }
    }
}
