//! What an algorithm can be given, and the check of one argument.

use std::ops::{Bound, RangeBounds, RangeInclusive};

use crate::base::{Stop, Value};

/// One named parameter of an algorithm.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// In snake case; the command line spells it with dashes.
    pub name: &'static str,
    /// One line on what it does.
    pub about: &'static str,
    /// The values that it takes.
    pub kind: ParameterKind,
    /// Its value when none is given.
    pub default: Option<Value>,
    /// Whether a job is refused without it.
    pub required: bool,
    /// Another parameter that must not be given together with this one.
    pub(crate) excludes: Option<&'static str>,
}

/// The values that a [`Parameter`] takes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum ParameterKind {
    /// Yes or no; no by default.
    Flag,
    /// A whole number in a range.
    Integer(RangeInclusive<i64>),
    /// A finite number between two bounds.
    Real(Bound<f64>, Bound<f64>),
    /// The id of a vertex.
    Vertex,
    /// The ids of one or more vertices.
    Vertices,
    /// One of some words.
    Choice(&'static [&'static str]),
    /// The name of a vertex property.
    Property,
    /// Pairs of vertex ids, in an order that is kept.
    Pairs,
    /// One or more finite numbers.
    Reals,
}

impl Parameter {
    fn new(name: &'static str, about: &'static str, kind: ParameterKind) -> Self {
        Self { name, about, kind, default: None, required: false, excludes: None }
    }

    /// A switch that is off unless it is given.
    pub fn flag(name: &'static str, about: &'static str) -> Self {
        Self::new(name, about, ParameterKind::Flag)
    }

    /// A whole number.
    pub fn integer(name: &'static str, about: &'static str, range: RangeInclusive<i64>) -> Self {
        Self::new(name, about, ParameterKind::Integer(range))
    }

    /// A finite number.
    pub fn real(name: &'static str, about: &'static str, range: impl RangeBounds<f64>) -> Self {
        Self::new(name, about, ParameterKind::Real(range.start_bound().cloned(), range.end_bound().cloned()))
    }

    /// A vertex of the graph.
    pub fn vertex(name: &'static str, about: &'static str) -> Self {
        Self::new(name, about, ParameterKind::Vertex)
    }

    /// Vertices of the graph.
    pub fn vertices(name: &'static str, about: &'static str) -> Self {
        Self::new(name, about, ParameterKind::Vertices)
    }

    /// One of some words.
    pub fn choice(name: &'static str, about: &'static str, choices: &'static [&'static str]) -> Self {
        Self::new(name, about, ParameterKind::Choice(choices))
    }

    /// A vertex property of the graph.
    pub fn property(name: &'static str, about: &'static str) -> Self {
        Self::new(name, about, ParameterKind::Property)
    }

    /// Pairs of vertices of the graph.
    pub fn pairs(name: &'static str, about: &'static str) -> Self {
        Self::new(name, about, ParameterKind::Pairs)
    }

    /// Several finite numbers.
    pub fn reals(name: &'static str, about: &'static str) -> Self {
        Self::new(name, about, ParameterKind::Reals)
    }

    /// Sets the value to use when none is given.
    pub fn default(self, value: impl Into<Value>) -> Self {
        Self { default: Some(value.into()), ..self }
    }

    /// Refuses jobs that lack this parameter, unless they give one that it [excludes](Self::excludes).
    pub fn required(self) -> Self {
        Self { required: true, ..self }
    }

    /// Refuses jobs that give both this parameter and `other`.
    pub fn excludes(self, other: &'static str) -> Self {
        Self { excludes: Some(other), ..self }
    }

    /// The accepted values in words, such as "a number from 0 to 1".
    pub fn accepts(&self) -> String {
        use Bound::*;
        match &self.kind {
            ParameterKind::Flag => "true or false".into(),
            ParameterKind::Integer(range) if *range == (i64::MIN..=i64::MAX) => "a whole number".into(),
            ParameterKind::Integer(range) => format!("a whole number from {} to {}", range.start(), range.end()),
            ParameterKind::Real(Included(low), Included(high)) => format!("a number from {low} to {high}"),
            ParameterKind::Real(low, high) => {
                let words = |bound: &Bound<f64>, included: &str, excluded: &str| match bound {
                    Included(limit) => Some(format!(" {included} {limit}")),
                    Excluded(limit) => Some(format!(" {excluded} {limit}")),
                    Unbounded => None,
                };
                let limits = [words(low, "at least", "above"), words(high, "at most", "below")];
                format!("a finite number{}", limits.into_iter().flatten().collect::<Vec<_>>().join(" and"))
            }
            ParameterKind::Property => "the name of a vertex property".into(),
            ParameterKind::Vertex => "a vertex id".into(),
            ParameterKind::Vertices => "one or more vertex ids".into(),
            ParameterKind::Pairs => "one or more pairs of vertex ids".into(),
            ParameterKind::Reals => "one or more finite numbers".into(),
            ParameterKind::Choice(choices) => format!("one of {}", choices.join(", ")),
        }
    }

    /// The value in this parameter's own type. Text is accepted for any kind; vertices become a list of texts.
    pub(crate) fn accept(&self, value: Value) -> Result<Value, Stop> {
        if self.is_list_of_ids(&value) {
            return Ok(value);
        }
        self.convert(&value)
            .ok_or_else(|| Stop::invalid(format!("{} must be {}, not {value}", self.name, self.accepts())))
    }

    /// Such a list needs no conversion, and may be so long that a copy would take longer than the job.
    fn is_list_of_ids(&self, value: &Value) -> bool {
        let Value::List(ids) = value else { return false };
        let fits = self.kind == ParameterKind::Vertices || self.kind == ParameterKind::Pairs && ids.len() % 2 == 0;
        fits && !ids.is_empty() && ids.iter().all(|id| matches!(id, Value::Text(_)))
    }

    fn convert(&self, value: &Value) -> Option<Value> {
        use ParameterKind as Kind;
        let id = |value: &Value| match value {
            Value::Text(text) => Some(text.clone()),
            Value::Integer(integer) => Some(integer.to_string()),
            _ => None,
        };
        match (&self.kind, value) {
            (Kind::Flag, Value::Flag(_)) => Some(value.clone()),
            (Kind::Flag, Value::Text(text)) => text.parse().ok().map(Value::Flag),
            (Kind::Integer(range), Value::Integer(integer)) => range.contains(integer).then(|| value.clone()),
            (Kind::Integer(_), Value::Text(text)) => self.convert(&Value::Integer(text.parse().ok()?)),
            (Kind::Real(low, high), Value::Real(real)) => {
                (real.is_finite() && (*low, *high).contains(real)).then(|| value.clone())
            }
            (Kind::Real(..), Value::Integer(integer)) => self.convert(&Value::Real(*integer as f64)),
            (Kind::Real(..), Value::Text(text)) => self.convert(&Value::Real(text.parse().ok()?)),
            (Kind::Vertices, Value::List(ids)) if !ids.is_empty() => ids.iter().map(id).collect(),
            (Kind::Vertex | Kind::Vertices, _) => [id(value)].into_iter().collect(),
            (Kind::Property, Value::Text(_)) => Some(value.clone()),
            (Kind::Pairs, Value::List(items)) if !items.is_empty() => {
                let ends = items.iter().flat_map(|item| match item {
                    Value::List(pair) if pair.len() == 2 => &pair[..],
                    end => std::slice::from_ref(end),
                });
                ends.clone().count().is_multiple_of(2).then(|| ends.map(id).collect())?
            }
            (Kind::Reals, Value::List(items)) if !items.is_empty() => {
                items.iter().map(|item| Self::real(self.name, "", ..).convert(item)).collect()
            }
            (Kind::Pairs | Kind::Reals, Value::Text(text)) => self.convert(&text.split(',').collect()),
            (Kind::Reals, Value::Real(_) | Value::Integer(_)) => self.convert(&Value::List(vec![value.clone()])),
            (Kind::Choice(choices), Value::Text(text)) => choices.contains(&text.as_str()).then(|| value.clone()),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_gives_the_range_and_the_value() {
        let damping = Parameter::real("damping", "", 0.0..1.0);
        let refusal = damping.accept(1.0.into()).unwrap_err().message;
        assert_eq!(refusal, "damping must be a finite number at least 0 and below 1, not 1.0");
        assert!(damping.accept("NaN".into()).is_err());
        assert_eq!(damping.accept("0.5".into()), Ok(Value::Real(0.5)));
    }

    #[test]
    fn vertices_become_texts_and_keep_their_commas() {
        let sources = Parameter::vertices("sources", "");
        assert_eq!(sources.accept("a,b".into()), Ok(["a,b"].into_iter().collect()));
        assert_eq!(sources.accept([1, 2].into_iter().collect()), Ok(["1", "2"].into_iter().collect()));
        assert!(sources.accept(Value::List(Vec::new())).is_err());
    }
}
