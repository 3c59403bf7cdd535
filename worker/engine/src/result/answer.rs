//! What an algorithm returns: a table, with a summary and warnings.

use std::ops::Range;

use super::id_owners::moved_to_id_owners;
use super::remote_ids::RemoteIds;
use super::table::{AnyColumn, Field, Listing, Meaning, Rows, Table, VERTEX};
use crate::base::{Ordinal, Pages, Scalar, Stop, Value};
use crate::exec::Context;
use crate::storage::Column;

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
    table: Table,
}

impl Answer {
    pub(crate) fn new(table: Table) -> Self {
        Self { iterations: None, converged: true, summary: Vec::new(), warnings: Vec::new(), table }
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

    /// Adds a further column to an answer whose rows are vertices, each at most once.
    pub fn with_column<T: Scalar>(self, job: &Context, values: Column<T>) -> Result<Self, Stop> {
        self.with_field(job, Meaning::Quantity, values)
    }

    /// [`Self::with_column`] for a column that holds some of the vertices `among`, or [`Scalar::UNREACHED`] for none.
    pub fn with_vertex_column(
        mut self,
        job: &Context,
        values: Column<Ordinal>,
        among: &[Ordinal],
    ) -> Result<Self, Stop> {
        let named = self.table.names.ordinals().iter().chain(among).copied();
        self.table.names = RemoteIds::fetch(job.session, &self.table.vertices, named)?;
        self.with_field(job, Meaning::Label, values)
    }

    pub(crate) fn with_field<T: Scalar>(
        mut self,
        job: &Context,
        meaning: Meaning,
        values: Column<T>,
    ) -> Result<Self, Stop> {
        let (mut values, vertices) = (moved_to_id_owners(job, &values)?.unwrap_or(values), &self.table.vertices);
        match &self.table.listing {
            Listing::All | Listing::Reached { .. } => {}
            Listing::Given(ordinals) if ordinals.iter().all(|&ordinal| vertices.owns(ordinal)) => {
                let locals: Vec<_> = ordinals.iter().map(|&ordinal| vertices.local(ordinal)).collect();
                values = Column::of(Pages::copy_of(job.session.budget(), &values.gather(&locals)?)?);
            }
            _ => return Err(Stop::internal("only an answer that lists vertices can take a further column")),
        }
        self.table.columns.push(Field { name: "", meaning, values: AnyColumn::of(values)? });
        Ok(self)
    }

    /// Gives the columns their names: the `keys`, unless the rows are vertices, then `columns`, then some `optional` ones.
    pub(crate) fn named(
        mut self,
        algorithm: &str,
        [keys, columns, optional]: [&[&'static str]; 3],
        lowest_first: bool,
        steps: u64,
    ) -> Result<Self, Stop> {
        let keys = if self.table.key_count() == 0 && keys == [VERTEX] { &[] } else { keys };
        let is_first = |field: &Field| !matches!(field.meaning, Meaning::Item(1..));
        let (declared, given) =
            (keys.len() + columns.len(), self.table.columns.iter().filter(|field| is_first(field)).count());
        if keys.len() != self.table.key_count() || !(declared..=declared + optional.len()).contains(&given) {
            return Err(Stop::internal(format!("{algorithm} declares {declared} columns, but gave {given}")));
        }
        let (mut names, mut name) = (keys.iter().chain(columns).chain(optional), "");
        for field in &mut self.table.columns {
            name = if is_first(field) { names.next().unwrap_or(&name) } else { name };
            field.name = name;
            match &field.values {
                AnyColumn::Small(column) => column.vacate(),
                AnyColumn::Whole(column) => column.vacate(),
                AnyColumn::Real(column) => column.vacate(),
            }?;
        }
        self.table.lowest_first = lowest_first;
        Ok(Self { iterations: self.iterations.or(Some(steps)), ..self })
    }
}

#[doc(hidden)]
impl Answer {
    /// The number of rows on this rank.
    pub fn row_count(&self) -> usize {
        self.table.row_count()
    }

    /// The number of values in a row.
    pub fn column_count(&self) -> usize {
        self.table.columns.len() + usize::from(self.table.key_count() == 0)
    }

    /// The rows at these positions, as far as they exist. The whole result is the ranks' rows in rank order.
    pub fn rows(&self, positions: Range<usize>) -> Result<Rows, Stop> {
        self.table.rows(positions)
    }

    /// This rank's best `count` rows by the first column, best first and ties in id order. Rows without a value
    /// come last.
    pub fn top(&self, count: usize) -> Result<Rows, Stop> {
        self.table.top(count)
    }

    /// The rows that this rank has for these vertices, in the order given.
    pub fn look_up(&self, ids: &[String]) -> Result<Rows, Stop> {
        self.table.look_up(ids)
    }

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
