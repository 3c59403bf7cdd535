//! What Parquet and Arrow have in common: tables whose columns have types, read through a library.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::batch::Batch;
use crate::columns::{SAMPLE_ROWS, Table};
use crate::error::{Error, excerpt};
use crate::number;
use crate::options::Role;
use crate::output::Output;
use crate::property::PropertyType;
use crate::records::mapping::Mapping;
use crate::table::Tables;
use crate::value::Value;

/// What a column's type allows it to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Class {
    Integer,
    /// Integers that may not fit `i64`.
    Wide,
    Real,
    Text,
    /// Its values are 0 and 1.
    Boolean,
    /// Its values are microseconds since 1970.
    Timestamp,
    /// Arrow's type of a column that has only nulls.
    Null,
    /// Lists, and whatever else is never read.
    Other,
}

impl Class {
    fn is_number(self) -> bool {
        matches!(self, Self::Integer | Self::Wide | Self::Real)
    }

    /// Whether it could give ids or weights. Only such a column has values in the sample.
    pub(crate) fn is_plain(self) -> bool {
        self.is_number() || self == Self::Text
    }

    /// The type of its property, and whether the cells fit that as they are.
    fn property(self) -> (Option<PropertyType>, bool) {
        match self {
            Self::Integer | Self::Wide => (Some(PropertyType::Integer), self == Self::Integer),
            Self::Real => (Some(PropertyType::Real), true),
            Self::Boolean => (Some(PropertyType::Boolean), true),
            Self::Timestamp => (Some(PropertyType::Timestamp), true),
            Self::Text => (Some(PropertyType::Text), false),
            Self::Null | Self::Other => (None, false),
        }
    }
}

pub(crate) struct Schema<'a> {
    pub names: Vec<String>,
    pub classes: Vec<Class>,
    /// The JSON in which pandas says which columns were the frame's index.
    pub pandas: Option<&'a str>,
}

impl Schema<'_> {
    /// Chooses the columns by their names and the first rows, and checks their types.
    pub(crate) fn settle(
        self,
        rows: Vec<Vec<String>>,
        role: Role,
        tables: &mut Tables,
        output: &mut Output<'_>,
    ) -> Result<Mapping, Error> {
        let width = self.names.len();
        let pandas: serde_json::Value = self.pandas.and_then(|text| text.parse().ok()).unwrap_or_default();
        let is_index = |&column: &usize| {
            pandas["index_columns"]
                .as_array()
                .is_some_and(|names| names.iter().any(|name| *name == *self.names[column]))
        };
        let declared_index = (0..width).filter(is_index).collect();
        let declared_text = (0..width).filter(|&column| !self.classes[column].is_number()).collect();
        let unreadable = (0..width).filter(|&column| self.classes[column] == Class::Other).collect();
        let mut table =
            Table { names: self.names, rows, width, declared_text, declared_index, unreadable, attributes_from: None };
        let names_columns = |column| {
            table.cells(column).filter(|&cell| table.names.iter().any(|name| name == cell)).count() == table.rows.len()
        };
        let is_square = width > 3 && table.rows.len() == SAMPLE_ROWS.min(width - 1);
        if role == Role::Edges
            && is_square
            && !output.options.gives_an_end()
            && [0, width - 1].into_iter().any(names_columns)
        {
            let problem = "looks like a matrix with labels, which is read from CSV and workbooks only; save it as CSV";
            return Err(Error::file(output.name, problem));
        }
        let mut mapping = match role {
            Role::Edges => tables.edges(&mut table, output.options, output)?,
            Role::Vertices => tables.vertices(&table, output),
        };
        for (column, heading) in &mut mapping.kept {
            (heading.declared, heading.is_binary) =
                self.classes.get(*column).map_or((None, false), |class| class.property());
        }
        let is_readable = |&column: &usize| self.classes.get(column).is_some_and(|class| class.is_plain());
        mapping.vacant = mapping.vacant.filter(is_readable);
        if output.options.default_weight.is_some() && output.options.weight_column.is_none() {
            mapping.weight = mapping.weight.filter(|&column| column < table.names.len());
        }
        for column in mapping.columns() {
            let is_end = column == mapping.source || Some(column) == mapping.target;
            let has_fractions = || !table.cells(column).all(number::is_whole);
            let expected = match self.classes.get(column) {
                None => return Err(Error::file(output.name, format_args!("has no column {}", column + 1))),
                Some(&class) if is_end && (!class.is_plain() || (class.is_number() && has_fractions())) => {
                    "integers or strings, as ids must (see --source-column)"
                }
                Some(class) if !class.is_plain() => "numbers (--unweighted ignores weights)",
                Some(_) => continue,
            };
            let name = excerpt(table.name(column).as_bytes());
            return Err(Error::file(output.name, format_args!("the column {name} does not hold {expected}")));
        }
        Ok(mapping)
    }
}

/// Adds the row with this number, from 1, or rejects it.
#[inline]
pub(crate) fn add_row<'a>(
    mapping: &'a Mapping,
    name: &str,
    row: u64,
    cell: impl Fn(usize) -> Value<'a>,
    batch: &mut Batch,
) -> Result<(), Error> {
    mapping
        .add(row, cell, batch)
        .map(drop)
        .or_else(|expected| batch.reject(row, || Error::file(name, format_args!("row {row}: expected {expected}"))))
}

/// A fault of the file's structure, or an error that is ready for the user.
pub(crate) enum Failure {
    Structure(String),
    Reported(Error),
}

impl Failure {
    pub(crate) fn of(error: impl std::fmt::Display) -> Self {
        Self::Structure(error.to_string())
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Reported(error)
    }
}

/// Runs a library's reader of `format`. Such libraries panic on some damaged files.
pub(crate) fn guarded<T>(name: &str, format: &str, read: impl FnOnce() -> Result<T, Failure>) -> Result<T, Error> {
    let damaged = format!("cannot be read as {format}; it may be cut off or damaged");
    match catch_unwind(AssertUnwindSafe(read)) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(Failure::Reported(error))) => Err(error),
        Ok(Err(Failure::Structure(cause))) => Err(Error::file(name, format_args!("{damaged} ({cause})"))),
        Err(_) => Err(Error::file(name, damaged)),
    }
}
