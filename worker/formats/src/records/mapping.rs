//! From the cells of a row to an edge or a vertex, for every kind of table.

use serde::{Deserialize, Serialize};

use crate::batch::Batch;
use crate::error::{Expected, excerpt};
use crate::ids::Id;
use crate::number;
use crate::options::DecimalMark;
use crate::weight::{self, Notation};

/// The value of a cell.
#[derive(Clone, Copy)]
pub(crate) enum Value<'a> {
    Null,
    Integer(i128),
    Real(f64),
    /// UTF-8.
    Text(&'a [u8]),
}

impl Value<'_> {
    /// The number `digits` divided by ten to the power `scale`.
    pub(crate) fn decimal(digits: i128, scale: i32) -> Self {
        match scale {
            0 => Self::Integer(digits),
            _ => Self::Real(format!("{digits}e{}", -i64::from(scale)).parse().unwrap_or(f64::NAN)),
        }
    }

    /// As it goes into a sample. The exponent keeps a real from looking like grouped thousands.
    pub(crate) fn spelled(self) -> String {
        match self {
            Self::Null => String::new(),
            Self::Integer(value) => value.to_string(),
            Self::Real(value) if value.is_nan() => String::new(),
            Self::Real(value) if value.fract() == 0.0 => value.to_string(),
            Self::Real(value) => format!("{value:e}"),
            Self::Text(text) => String::from_utf8_lossy(text).into_owned(),
        }
    }

    fn is_empty(self) -> bool {
        matches!(self, Self::Null | Self::Text([]))
    }
}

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
        }
    }

    /// The columns that are read from the file.
    pub(crate) fn columns(&self) -> impl Iterator<Item = usize> {
        let all = [Some(self.source), self.target, self.weight, self.vacant, self.direction, self.vertex];
        all.into_iter().flatten().filter(|&column| self.constants.iter().all(|constant| constant.0 != column))
    }

    /// Adds the row whose cells `own` gives.
    #[inline]
    pub(crate) fn add<'a>(
        &'a self,
        line: u64,
        own: impl Fn(usize) -> Value<'a>,
        batch: &mut Batch,
    ) -> Result<(), Expected> {
        let cell = |column: usize| match self.constants.iter().find(|constant| constant.0 == column) {
            Some((_, text)) => Value::Text(text.as_bytes()),
            None => own(column),
        };
        let (source, target) = match (cell(self.source), self.target.map(cell), self.vertex) {
            (vertex, None, _) => return self.add_vertex(line, vertex, batch),
            (source, Some(target), Some(vertex)) if source.is_empty() && target.is_empty() => {
                return self.add_vertex(line, cell(vertex), batch);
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
            return Ok(());
        }
        batch.edge(ends[0], ends[1], weight, both_ways);
        if self.numeric_ids && batch.tally.first_text_id.is_none() {
            batch.tally.first_text_id = ends.into_iter().find_map(|id| match id {
                Id::Text(text) if number::canonical(text).is_none() => Some((line, excerpt(text))),
                _ => None,
            });
        }
        Ok(())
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
