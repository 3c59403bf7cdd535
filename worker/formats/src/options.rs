//! What the user can say about the input.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::selection::Selection;

/// A file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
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
    Sif,
    AdjacencyList,
    JsonLines,
    Json,
    Gexf,
    Xlsx,
    Arrow,
    /// A delimited matrix with labelled rows and columns.
    Matrix,
}

impl Format {
    /// Every format.
    pub const ALL: [Self; 18] = [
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
        Self::Sif,
        Self::AdjacencyList,
        Self::JsonLines,
        Self::Json,
        Self::Gexf,
        Self::Xlsx,
        Self::Arrow,
        Self::Matrix,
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
            Self::Sif => "sif",
            Self::AdjacencyList => "adjlist",
            Self::JsonLines => "jsonl",
            Self::Json => "json",
            Self::Gexf => "gexf",
            Self::Xlsx => "xlsx",
            Self::Arrow => "arrow",
            Self::Matrix => "matrix",
        }
    }

    /// Whether its edges are the rows of a table, among whose columns there is a choice.
    pub(crate) fn has_columns(self) -> bool {
        matches!(self, Self::EdgeList | Self::Parquet | Self::JsonLines | Self::Json | Self::Xlsx | Self::Arrow)
    }
}

/// What a file lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Edges,
    /// Vertices, in the first column.
    Vertices,
}

/// The mark before the fraction of a weight. The other one may group thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum DecimalMark {
    Point,
    Comma,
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
    /// The weight of an edge that has none.
    pub default_weight: Option<f64>,
    pub decimal: Option<DecimalMark>,
    /// Keep the ids of sources and of targets apart, as `r1` and `c1`.
    pub bipartite: bool,
    /// The sheet of a workbook that lists the edges.
    pub sheet: Option<String>,
    pub edge_properties: Selection,
    pub vertex_properties: Selection,
    /// The threads on which the reader may decode Parquet.
    pub threads: usize,
    /// The memory of all workers together. A file that declares more vertices than fit in it is refused.
    pub fleet_memory: u64,
    /// The memory of the worker that reads. No page, record batch or table of strings may claim more.
    pub reader_memory: u64,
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
            default_weight: None,
            decimal: None,
            bipartite: false,
            sheet: None,
            edge_properties: Selection::default(),
            vertex_properties: Selection::default(),
            threads: 1,
            fleet_memory: u64::MAX,
            reader_memory: 4 << 30,
            block_bytes: 1 << 20,
        }
    }
}

impl Options {
    pub(crate) fn check(&self) -> Result<(), Error> {
        let problem = match self.default_weight {
            _ if self.unweighted && self.weight_column.is_some() => {
                "--unweighted and --weight-column contradict each other"
            }
            Some(_) if self.unweighted => "--unweighted and --default-weight contradict each other",
            Some(weight) if !weight.is_finite() => "--default-weight must be a finite number",
            _ => return Ok(()),
        };
        Err(Error::new(problem))
    }

    /// Whether the user has said how to read a table, so that its look is no reason to refuse it.
    pub(crate) fn gives_an_end(&self) -> bool {
        self.source_column.is_some() || self.target_column.is_some()
    }

    pub(crate) fn selection(&self, of_edges: bool) -> &Selection {
        if of_edges { &self.edge_properties } else { &self.vertex_properties }
    }

    pub(crate) fn columns(&self) -> impl Iterator<Item = &Column> {
        [&self.source_column, &self.target_column, &self.weight_column].into_iter().flatten()
    }
}
