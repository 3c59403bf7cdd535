//! From the cells of a row to an edge or a vertex, for every kind of table.

use serde::{Deserialize, Serialize};

use crate::batch::Batch;
use crate::error::{Expected, excerpt};
use crate::ids::Id;
use crate::number;
use crate::options::DecimalMark;
use crate::property::{Heading, Owner};
use crate::value::Value;
use crate::weight::{self, Notation};

/// What each column of a table is for. Columns count from 0.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Mapping {
    pub source: usize,
    /// `None` in a list of vertices.
    pub target: Option<usize>,
    pub weight: Option<usize>,
    /// The first rows had no weight in this column. One that turns up later must not be dropped silently.
    pub vacant: Option<usize>,
    /// Gephi's `Type` column.
    pub direction: Option<usize>,
    /// Names the vertex of a row that has no ends, in a table that lists both nodes and edges.
    pub vertex: Option<usize>,
    pub undirected: bool,
    /// Sources and targets are numbered separately.
    pub two_sided: bool,
    /// In a list of vertices, the letter of the side that they are on.
    pub side: Option<u8>,
    /// All ids of the first rows are whole numbers, so `1.0` is 1.
    pub whole_ids: bool,
    /// Most ids of the first rows are numbers, so one that makes all ids text is likely a mistake.
    pub numeric_ids: bool,
    pub notation: Notation,
    /// The columns that the file's path gives, as in `year=2020/part-0.parquet`, with their values.
    pub constants: Vec<(usize, String)>,
    /// The columns that become properties.
    pub kept: Vec<(usize, Heading)>,
}

impl Mapping {
    pub(crate) fn new(source: usize, target: Option<usize>) -> Self {
        Self {
            source,
            target,
            weight: None,
            vacant: None,
            direction: None,
            vertex: None,
            undirected: false,
            two_sided: false,
            side: None,
            whole_ids: false,
            numeric_ids: false,
            notation: Notation::Assumed(DecimalMark::Point),
            constants: Vec::new(),
            kept: Vec::new(),
        }
    }

    /// Whether a column gives ids, weights or directions.
    pub(crate) fn has_use_for(&self, column: usize) -> bool {
        [Some(self.source), self.target, self.weight, self.direction, self.vertex].contains(&Some(column))
    }

    /// Whether a column is read from the file, for whatever purpose.
    pub(crate) fn reads(&self, column: usize) -> bool {
        self.columns().chain(self.kept.iter().map(|kept| kept.0)).any(|read| read == column)
    }

    /// The columns of the file that make its edges or vertices.
    pub(crate) fn columns(&self) -> impl Iterator<Item = usize> {
        let all = [Some(self.source), self.target, self.weight, self.vacant, self.direction, self.vertex];
        all.into_iter().flatten().filter(|&column| self.constants.iter().all(|constant| constant.0 != column))
    }

    /// Adds the row whose cells `own` gives. Returns what it became, unless that is a vertex among edges.
    #[inline]
    pub(crate) fn add<'a>(
        &'a self,
        line: u64,
        own: impl Fn(usize) -> Value<'a>,
        batch: &mut Batch,
    ) -> Result<Option<Owner>, Expected> {
        let cell = |column: usize| match self.constants.iter().find(|constant| constant.0 == column) {
            Some((_, text)) => Value::Text(text.as_bytes()),
            None => own(column),
        };
        self.kept.iter().try_for_each(|(column, heading)| heading.check(cell(*column)))?;
        let owner = self.add_ids(line, cell, batch)?;
        if let Some(owner) = owner {
            for (place, (column, heading)) in self.kept.iter().enumerate() {
                batch.set_property(owner, line, (place, heading), cell(*column));
            }
        }
        Ok(owner)
    }

    #[inline]
    fn add_ids<'a>(
        &self,
        line: u64,
        cell: impl Fn(usize) -> Value<'a> + Copy,
        batch: &mut Batch,
    ) -> Result<Option<Owner>, Expected> {
        let (source, target) = match (cell(self.source), self.target.map(cell), self.vertex) {
            (vertex, None, _) => return self.add_vertex(line, vertex, batch).map(|()| Some(Owner::Vertex)),
            (source, Some(target), Some(vertex)) if source.is_empty() && target.is_empty() => {
                return self.add_vertex(line, cell(vertex), batch).map(|()| None);
            }
            (source, Some(target), _) => (source, target),
        };
        let ends = [self.id(line, source, "a source", batch)?, self.id(line, target, "a target", batch)?];
        let weight = self.weight.map(|column| self.weight(line, cell(column), batch)).transpose()?;
        if self.vacant.map(cell).is_some_and(|value| !value.is_empty() && weight::is_weight(&value.spelled())) {
            return Err("no weight, as in the first rows (--unweighted ignores weights, and --default-weight fills \
                        in missing ones)"
                .into());
        }
        let both_ways = match self.direction.map(cell) {
            Some(Value::Text(kind)) => is_undirected(kind).ok_or("`Directed` or `Undirected` as the type")?,
            _ => self.undirected,
        };
        if self.two_sided {
            batch.edge_across(ends[0], ends[1], weight, both_ways);
            return Ok(Some(Owner::Edge { both_ways }));
        }
        batch.edge(ends[0], ends[1], weight, both_ways);
        if self.numeric_ids && batch.tally.first_text_id.is_none() {
            batch.tally.first_text_id = ends.into_iter().find_map(|id| match id {
                Id::Text(text) if number::canonical(text).is_none() => Some((line, excerpt(text))),
                _ => None,
            });
        }
        Ok(Some(Owner::Edge { both_ways }))
    }

    fn add_vertex(&self, line: u64, value: Value<'_>, batch: &mut Batch) -> Result<(), Expected> {
        let id = self.id(line, value, "a vertex", batch)?;
        batch.vertex(self.side, id);
        Ok(())
    }

    #[inline]
    fn id<'a>(&self, line: u64, value: Value<'a>, what: &str, batch: &mut Batch) -> Result<Id<'a>, Expected> {
        match value {
            Value::Integer(value) => Ok(Id::Number(value)),
            Value::Text(text)
                if self.whole_ids
                    && let Some(value) = number::whole_real(text) =>
            {
                batch.tally.first_whole_real.get_or_insert_with(|| (line, excerpt(text)));
                Ok(Id::Number(value))
            }
            Value::Text(text) => Id::checked(text, what),
            Value::Real(value) if !value.is_nan() => number::exactly_whole(value)
                .map(Id::Number)
                .ok_or_else(|| format!("{what} that is a whole number below 2^53, not {value}")),
            Value::Real(_) | Value::Null => Err(format!("{what}, not a null")),
        }
    }

    #[inline]
    fn weight(&self, line: u64, value: Value<'_>, batch: &mut Batch) -> Result<f64, Expected> {
        match value {
            Value::Integer(value) => Ok(value as f64),
            Value::Real(value) if value.is_finite() => Ok(value),
            Value::Real(value) => batch.weight(line, value.to_string().as_bytes(), self.notation),
            Value::Text(text) => batch.weight(line, text.trim_ascii(), self.notation),
            Value::Null => batch.weight(line, &[], self.notation),
        }
    }
}

/// Reads a value of Gephi's `Type` column.
pub(crate) fn is_undirected(kind: &[u8]) -> Option<bool> {
    let is = |name: &str| kind.eq_ignore_ascii_case(name.as_bytes());
    if is("undirected") || is("mutual") { Some(true) } else { (is("directed") || is("")).then_some(false) }
}
