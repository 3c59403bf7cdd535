//! A job's arguments once they are checked, with defaults filled in and vertices found.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use super::parameter::Parameter;
use crate::base::{Ordinal, Stop, Value};
use crate::graph::Vertices;
use crate::runtime::Session;

/// Arguments as a client gave them, by parameter name. In a name, `_` and `-` are the same.
pub type Arguments = BTreeMap<String, Value>;

/// The values of an algorithm's parameters. Asking for one that has no value, or in the wrong type, is an error.
#[derive(Debug)]
pub struct Settings {
    values: BTreeMap<&'static str, Value>,
    /// As they were given, and once that is asked for, sorted without repeats.
    vertices: BTreeMap<&'static str, (Vec<Ordinal>, OnceLock<Vec<Ordinal>>)>,
}

impl Settings {
    pub(crate) fn parse(algorithm: &str, parameters: &[Parameter], arguments: Arguments) -> Result<Self, Stop> {
        let settings = Self::parse_some(algorithm, parameters, arguments)?;
        let is_given = |parameter: &Parameter| {
            [parameter.name].into_iter().chain(parameter.excludes).any(|name| settings.has(name))
        };
        match parameters.iter().find(|parameter| parameter.required && !is_given(parameter)) {
            Some(absent) => Err(Stop::invalid(format!("{algorithm} needs {}: {}", absent.name, absent.accepts()))),
            None => Ok(settings),
        }
    }

    /// [`Self::parse`], where required parameters may be missing.
    pub(crate) fn parse_some(algorithm: &str, parameters: &[Parameter], arguments: Arguments) -> Result<Self, Stop> {
        let mut values = BTreeMap::new();
        for (name, value) in arguments {
            let Some(parameter) = parameters.iter().find(|known| known.name == name.replace('-', "_")) else {
                let known: Vec<_> = parameters.iter().map(|known| known.name).collect();
                let known = if known.is_empty() { "none".into() } else { known.join(", ") };
                return Err(Stop::invalid(format!("{algorithm} has no parameter {name:?}; it takes {known}")));
            };
            values.insert(parameter.name, parameter.accept(value)?);
        }
        // A typed message sends every flag, so one that is off counts as not given.
        let is_given = |name: &str| values.get(name).is_some_and(|value| *value != Value::from(false));
        for parameter in parameters.iter().filter(|parameter| is_given(parameter.name)) {
            if let Some(other) = parameter.excludes.filter(|other| is_given(other)) {
                return Err(Stop::invalid(format!("give either {} or {other}, not both", parameter.name)));
            }
        }
        for parameter in parameters {
            if let Some(default) = parameter.default.as_ref().filter(|_| !values.contains_key(parameter.name)) {
                values.insert(parameter.name, parameter.accept(default.clone())?);
            }
        }
        Ok(Self { values, vertices: BTreeMap::new() })
    }

    /// Each parameter that names vertices, with one of its ids at a time.
    fn named_ids(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.values.iter().flat_map(|(&name, value)| {
            let ids = if let Value::List(ids) = value { &ids[..] } else { &[] };
            ids.iter().filter_map(move |id| if let Value::Text(id) = id { Some((name, id.as_str())) } else { None })
        })
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = &str> {
        self.named_ids().map(|(_, id)| id)
    }

    /// Collective: finds the ordinal of every vertex that is named.
    pub(crate) fn resolve(&mut self, session: &Session, vertices: &Vertices) -> Result<(), Stop> {
        let mut ordinals =
            self.ids().map(|id| Ok(vertices.find(id)?.unwrap_or(u32::MAX))).collect::<Result<Vec<_>, Stop>>()?;
        session.all_reduce_array(&mut ordinals, u32::min)?;
        if let Some(absent) = ordinals.iter().position(|&ordinal| ordinal == u32::MAX).and_then(|at| self.ids().nth(at))
        {
            return Err(Stop::not_found(format!("the graph has no vertex {absent:?}")));
        }
        let mut ordinals = ordinals.into_iter();
        let of_parameter = |&name| (name, (ordinals.by_ref().take(self.count(name)).collect(), OnceLock::new()));
        self.vertices = self.values.keys().map(of_parameter).collect();
        Ok(())
    }

    /// Whether the parameter was given or has a default.
    pub fn has(&self, name: &str) -> bool {
        self.values.contains_key(name)
    }

    /// How many ids the parameter lists. It serves estimates, for which no vertex is looked up.
    pub fn count(&self, name: &str) -> usize {
        self.named_ids().filter(|named| named.0 == name).count()
    }

    /// Whether a flag is on.
    pub fn flag(&self, name: &str) -> bool {
        self.values.get(name) == Some(&Value::Flag(true))
    }

    /// The value of a whole number.
    pub fn integer(&self, name: &str) -> Result<i64, Stop> {
        if let Some(&Value::Integer(integer)) = self.values.get(name) {
            Ok(integer)
        } else {
            Err(missing("whole number", name))
        }
    }

    /// The value of a real number.
    pub fn real(&self, name: &str) -> Result<f64, Stop> {
        if let Some(&Value::Real(real)) = self.values.get(name) { Ok(real) } else { Err(missing("real number", name)) }
    }

    /// The word that was chosen.
    pub fn choice(&self, name: &str) -> Result<&str, Stop> {
        if let Some(Value::Text(word)) = self.values.get(name) { Ok(word) } else { Err(missing("choice", name)) }
    }

    /// The name of the vertex property that was given, if one was.
    pub fn property(&self, name: &str) -> Option<&str> {
        self.choice(name).ok()
    }

    /// The vertex that was named.
    pub fn vertex(&self, name: &str) -> Result<Ordinal, Stop> {
        self.vertices(name).first().copied().ok_or_else(|| missing("vertex", name))
    }

    /// The distinct vertices that were named, in id order; none if the parameter was not given.
    pub fn vertices(&self, name: &str) -> &[Ordinal] {
        let Some((given, distinct)) = self.vertices.get(name) else { return &[] };
        distinct.get_or_init(|| {
            let mut ordinals = given.clone();
            ordinals.sort_unstable();
            ordinals.dedup();
            ordinals
        })
    }

    /// The vertices that were named, in the order given and with any repeats.
    pub fn listed_vertices(&self, name: &str) -> &[Ordinal] {
        self.vertices.get(name).map_or(&[], |(given, _)| given)
    }

    /// The pairs that were named, in their order; none if the parameter was not given.
    pub fn pairs(&self, name: &str) -> &[[Ordinal; 2]] {
        self.listed_vertices(name).as_chunks().0
    }

    /// The values of several real numbers; none if the parameter was not given.
    pub fn reals(&self, name: &str) -> Vec<f64> {
        let items = if let Some(Value::List(items)) = self.values.get(name) { &items[..] } else { &[] };
        items.iter().filter_map(|item| if let Value::Real(real) = item { Some(*real) } else { None }).collect()
    }
}

fn missing(kind: &str, name: &str) -> Stop {
    Stop::internal(format!("the algorithm asked for the {kind} {name:?}, which has no value"))
}
