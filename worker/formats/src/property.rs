//! The further columns and attributes of edges and vertices, as their files have them.
//!
//! Only the whole input can tell the type of a column that declares none, so its cells stay text here.

use serde::{Deserialize, Serialize};

use crate::error::{Expected, excerpt};
use crate::limits;
use crate::value::Value;

/// A type that a file declares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum PropertyType {
    Integer,
    Real,
    Boolean,
    Text,
    Timestamp,
}

impl PropertyType {
    /// By the words of GraphML, GEXF and Neo4j.
    pub(crate) fn named(word: &str) -> Option<Self> {
        Some(match word.to_lowercase().as_str() {
            "int" | "integer" | "long" | "short" | "byte" => Self::Integer,
            "float" | "double" => Self::Real,
            "boolean" => Self::Boolean,
            "string" | "char" => Self::Text,
            "date" | "datetime" | "localdatetime" => Self::Timestamp,
            _ => return None,
        })
    }
}

/// What a property is called, and what is known of its cells.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Heading {
    pub name: String,
    pub declared: Option<PropertyType>,
    /// The cells come as numbers, and so need not be spelled out.
    pub is_binary: bool,
}

impl Heading {
    pub(crate) fn spelled(name: String, declared: Option<PropertyType>) -> Self {
        Self { name, declared, is_binary: false }
    }

    #[inline]
    pub(crate) fn check(&self, value: Value<'_>) -> Result<(), Expected> {
        match value {
            Value::Text(text) if text.len() > limits::PROPERTY_BYTES => {
                Err(format!("at most {} bytes in {}", limits::PROPERTY_BYTES, excerpt(self.name.as_bytes())))
            }
            _ => Ok(()),
        }
    }
}

/// What a property describes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Owner {
    Edge { both_ways: bool },
    Vertex,
}

/// One cell for each edge or vertex.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum PropertyCells {
    /// UTF-8, back to back; `ends` has the offset after each cell. An empty one is null.
    Spelled {
        bytes: Vec<u8>,
        ends: Vec<u32>,
    },
    /// Integers, booleans as 0 and 1, or microseconds since 1970.
    Whole(Vec<Option<i64>>),
    Real(Vec<Option<f64>>),
}

impl PropertyCells {
    fn len(&self) -> usize {
        match self {
            Self::Spelled { ends, .. } => ends.len(),
            Self::Whole(cells) => cells.len(),
            Self::Real(cells) => cells.len(),
        }
    }

    #[inline]
    fn push(&mut self, value: Value<'_>) {
        match (self, value) {
            (Self::Whole(cells), Value::Integer(number)) => cells.push(number.try_into().ok()),
            (Self::Whole(cells), _) => cells.push(None),
            (Self::Real(cells), Value::Real(real)) => cells.push((!real.is_nan()).then_some(real)),
            (Self::Real(cells), _) => cells.push(None),
            (Self::Spelled { bytes, ends }, _) => {
                match value {
                    Value::Text(text) => bytes.extend_from_slice(text),
                    other => bytes.extend(other.spelled().bytes()),
                }
                ends.push(bytes.len() as u32);
            }
        }
    }

    #[inline]
    fn pad(&mut self, rows: usize) {
        (self.len()..rows).for_each(|_| self.push(Value::Null));
    }
}

/// One property of a batch's edges or vertices.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Property {
    pub name: String,
    pub declared: Option<PropertyType>,
    pub cells: PropertyCells,
}

/// The properties of one list of edges or vertices. A batch leaves out those that none of its rows mentions.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Properties {
    pub columns: Vec<Property>,
    /// The number of the file and the line of the first row, which put batches in the order of the input.
    pub place: (usize, u64),
}

impl Properties {
    /// `guess` is where the column is likely to be. Of two values for one cell, the first counts.
    #[inline]
    pub(crate) fn set(&mut self, row: usize, (guess, heading): (usize, &Heading), value: Value<'_>) {
        let is_it = |column: &Property| column.name == heading.name;
        let known = self.columns.get(guess).is_some_and(is_it).then_some(guess);
        let place = known.or_else(|| self.columns.iter().position(is_it)).unwrap_or(self.columns.len());
        // One too many is enough for the load to be refused.
        if place == self.columns.len() && place <= limits::PROPERTIES {
            let cells = match (heading.is_binary, heading.declared) {
                (false, _) => PropertyCells::Spelled { bytes: Vec::new(), ends: Vec::new() },
                (true, Some(PropertyType::Real)) => PropertyCells::Real(Vec::new()),
                (true, _) => PropertyCells::Whole(Vec::new()),
            };
            self.columns.push(Property { name: heading.name.clone(), declared: heading.declared, cells });
        }
        let Some(column) = self.columns.get_mut(place).filter(|column| column.cells.len() <= row) else { return };
        // NetworkX declares an attribute once for each type that it takes.
        if column.declared != heading.declared && column.declared != Some(PropertyType::Text) {
            column.declared = heading.declared.filter(|&declared| declared == PropertyType::Text);
        }
        column.cells.pad(row);
        column.cells.push(value);
    }

    pub(crate) fn padded(mut self, rows: usize) -> Self {
        self.columns.iter_mut().for_each(|column| column.cells.pad(rows));
        self
    }

    /// Roughly the memory that they take.
    pub(crate) fn bytes(&self, rows: usize) -> usize {
        let text =
            |column: &Property| if let PropertyCells::Spelled { bytes, .. } = &column.cells { bytes.len() } else { 0 };
        self.columns.iter().map(|column| 8 * rows + text(column)).sum()
    }
}
