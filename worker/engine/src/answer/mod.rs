//! A job's result on one rank. Reading it is local: it needs neither the other ranks nor the thread pool.

mod distances;
mod groups;
mod homing;
mod names;
mod read;
mod scores;

use std::sync::Arc;

use self::names::Names;
pub use self::read::{RowColumn, Rows, Values};
use crate::graph::Vertices;
use crate::job::Column;
use crate::memory::Pages;
use crate::{Algorithm, Stop, Value};

/// What an algorithm returns. [`Job::scores`], [`Job::distances`], [`Job::groups`] and [`Job::route`] make one.
///
/// [`Job::scores`]: crate::Job::scores
/// [`Job::distances`]: crate::Job::distances
/// [`Job::groups`]: crate::Job::groups
/// [`Job::route`]: crate::Job::route
pub struct Answer {
    /// `None` until the algorithm or its number of steps sets it.
    iterations: Option<u64>,
    converged: bool,
    summary: Vec<(String, Value)>,
    warnings: Vec<String>,
    /// Not the graph, whose edges are freed as soon as it is dropped.
    vertices: Arc<Vertices>,
    names: Names,
    listing: Listing,
    columns: Vec<Field>,
    lowest_first: bool,
}

/// Which vertices have a row. The columns are indexed by *slots*, which are local numbers unless the rows are given.
enum Listing {
    All,
    /// Those with a value. For each `group` of vertices in id order, the rows `before` it; and then their total.
    Reached {
        before: Vec<usize>,
        group: usize,
    },
    /// The ordinal of each row. Its position is its slot.
    Given(Pages<u32>),
}

struct Field {
    name: &'static str,
    meaning: Meaning,
    values: Stored,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Meaning {
    Quantity,
    /// The type's greatest value stands for none.
    Distance,
    /// The ordinal of a vertex.
    Label,
}

/// A column of any [`Scalar`](crate::Scalar).
pub enum Stored {
    Small(Column<u32>),
    Whole(Column<u64>),
    Real(Column<f64>),
}

impl Answer {
    fn new(vertices: &Arc<Vertices>, meaning: Meaning, values: Stored) -> Self {
        Self {
            iterations: None,
            converged: true,
            summary: Vec::new(),
            warnings: Vec::new(),
            vertices: vertices.clone(),
            names: Names::default(),
            listing: Listing::All,
            columns: vec![Field { name: "", meaning, values }],
            lowest_first: false,
        }
    }

    /// Adds a figure to the summary. All ranks must give the same.
    pub fn with_figure(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.summary.push((name.into(), value.into()));
        self
    }

    /// Adds a warning for the user. All ranks must give the same.
    pub fn with_warning(mut self, warning: impl Into<String>) -> Self {
        self.warnings.push(warning.into());
        self
    }

    /// Says how many iterations ran, in place of the number of steps, and whether they converged.
    pub fn with_iterations(self, iterations: u64, converged: bool) -> Self {
        Self { iterations: Some(iterations), converged, ..self }
    }

    /// Gives the columns their names.
    pub(crate) fn named(mut self, algorithm: &Algorithm, steps: u64) -> Result<Self, Stop> {
        let (declared, given) = (algorithm.columns.len(), self.columns.len());
        if declared != given {
            return Err(Stop::internal(format!("{} declares {declared} columns, but gave {given}", algorithm.name)));
        }
        for (field, name) in self.columns.iter_mut().zip(&algorithm.columns) {
            field.name = name;
            match &field.values {
                Stored::Small(column) => column.vacate(),
                Stored::Whole(column) => column.vacate(),
                Stored::Real(column) => column.vacate(),
            }?;
        }
        Ok(Self { iterations: self.iterations.or(Some(steps)), lowest_first: algorithm.lowest_first, ..self })
    }
}

#[doc(hidden)]
impl Answer {
    pub fn iterations(&self) -> u64 {
        self.iterations.unwrap_or(0)
    }

    pub fn converged(&self) -> bool {
        self.converged
    }

    /// The same on every rank.
    pub fn summary(&self) -> &[(String, Value)] {
        &self.summary
    }

    /// The same on every rank.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
