//! What the user can say about the input.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Error;

/// A file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Format {
    EdgeList,
    MatrixMarket,
    Dimacs,
    Metis,
    Parquet,
    GraphMl,
    Gml,
    Pajek,
    Binary,
    BinaryWeighted,
}

impl Format {
    /// Every format.
    pub const ALL: [Self; 10] = [
        Self::EdgeList,
        Self::MatrixMarket,
        Self::Dimacs,
        Self::Metis,
        Self::Parquet,
        Self::GraphMl,
        Self::Gml,
        Self::Pajek,
        Self::Binary,
        Self::BinaryWeighted,
    ];

    /// The name that `--format` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::EdgeList => "edgelist",
            Self::MatrixMarket => "mtx",
            Self::Dimacs => "dimacs",
            Self::Metis => "metis",
            Self::Parquet => "parquet",
            Self::GraphMl => "graphml",
            Self::Gml => "gml",
            Self::Pajek => "pajek",
            Self::Binary => "binary",
            Self::BinaryWeighted => "binary-weighted",
        }
    }
}

/// A column of a table, or an edge attribute of GraphML or GML.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Column {
    Name(String),
    /// Counted from 0.
    Index(usize),
}

impl FromStr for Column {
    type Err = Error;

    /// Reads a name, or a number from 1.
    fn from_str(text: &str) -> Result<Self, Error> {
        match text.parse::<u32>() {
            Ok(0) => Err(Error::new("there is no column 0: columns are numbered from 1")),
            Ok(number) => Ok(Self::Index(number as usize - 1)),
            Err(_) => Ok(Self::Name(text.to_owned())),
        }
    }
}

impl fmt::Display for Column {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(name) => formatter.write_str(name),
            Self::Index(index) => write!(formatter, "{}", index + 1),
        }
    }
}

/// How to read the input. Whatever is `None` is found from the content.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    pub format: Option<Format>,
    pub source_column: Option<Column>,
    pub target_column: Option<Column>,
    pub weight_column: Option<Column>,
    /// Ignore any weights.
    pub unweighted: bool,
    pub header: Option<bool>,
    /// One ASCII character, or `tab`, `\t` or `space`.
    pub delimiter: Option<String>,
    /// A WHATWG label, such as `windows-1251`.
    pub encoding: Option<String>,
    pub skip_bad_rows: bool,
    /// Name the vertices of GraphML, GML and Pajek by their labels.
    pub labels: bool,
    /// The size that blocks aim at. It never changes the graph.
    pub block_bytes: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            format: None,
            source_column: None,
            target_column: None,
            weight_column: None,
            unweighted: false,
            header: None,
            delimiter: None,
            encoding: None,
            skip_bad_rows: false,
            labels: false,
            block_bytes: 1 << 20,
        }
    }
}

impl Options {
    pub(crate) fn columns(&self) -> impl Iterator<Item = &Column> {
        [&self.source_column, &self.target_column, &self.weight_column].into_iter().flatten()
    }
}
