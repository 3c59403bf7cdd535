//! JSON objects or arrays as the rows of a table.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::mapping::Mapping;
use crate::batch::Batch;
use crate::error::{Error, Expected};
use crate::limits;
use crate::property::{Heading, Owner};
use crate::selection::{Selection, property_name};
use crate::text::lines;
use crate::value::Value;

/// Objects whose keys count as those of the row itself, as Cytoscape and Graphology write them.
const WRAPPERS: [&str; 4] = ["data", "attributes", "properties", "metadata"];

/// The keys of a row with their values as text, which is empty for a null or a list. The items of an array are
/// numbered from 1, and the keys of an inner object are joined to its own, as in `start.id`.
pub(crate) struct Fields<'a>(pub Vec<(Cow<'a, str>, Cow<'a, str>)>);

impl<'a> Fields<'a> {
    pub(crate) fn parse(text: &'a [u8]) -> Result<Self, Expected> {
        let malformed = |_| "a valid JSON object or array on each line, without NaN".to_owned();
        let mut fields = Vec::new();
        for (key, value) in serde_json::from_slice::<Members<'a>>(text).map_err(malformed)?.0 {
            if !value.get().starts_with('{') {
                fields.push((key, scalar(value).map_err(malformed)?));
                continue;
            }
            let is_wrapper = WRAPPERS.contains(&&*key) || key.parse::<usize>().is_ok();
            for (inner, value) in serde_json::from_str::<Members<'a>>(value.get()).map_err(malformed)?.0 {
                let key = if is_wrapper { inner } else { format!("{key:.64}.{inner}").into() };
                fields.push((key, scalar(value).map_err(malformed)?));
            }
        }
        fields.truncate(limits::COLUMNS);
        Ok(Self(fields))
    }

    pub(crate) fn get(&self, key: &str) -> Option<&str> {
        self.0.iter().find(|field| field.0 == key).map(|field| &*field.1)
    }
}

/// The text of a string, a number or a truth value.
fn scalar(value: &RawValue) -> serde_json::Result<Cow<'_, str>> {
    Ok(match value.get().as_bytes() {
        [b'"', ..] => serde_json::from_str::<Key<'_>>(value.get())?.0,
        [b'{' | b'[' | b'n', ..] => "".into(),
        _ => value.get().into(),
    })
}

/// How to read the objects of one file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Objects {
    /// The key of each column.
    pub keys: Vec<String>,
    pub mapping: Mapping,
    /// Says which of the keys that the first objects lacked are properties.
    pub selection: Selection,
}

impl Objects {
    /// Parses JSON Lines.
    pub(crate) fn parse(&self, name: &str, first_line: u64, bytes: &[u8], batch: &mut Batch) -> Result<(), Error> {
        for (line, text) in (first_line..).zip(lines::each(bytes)).filter(|(_, text)| !text.trim_ascii().is_empty()) {
            if let Err(expected) = Fields::parse(text).and_then(|fields| self.add(line, &fields, batch)) {
                batch.reject(line, || Error::row(name, line, text, expected))?;
            }
        }
        Ok(())
    }

    pub(crate) fn cell<'a>(&self, fields: &'a Fields<'_>, column: usize) -> &'a str {
        self.keys.get(column).and_then(|key| fields.get(key)).unwrap_or_default()
    }

    fn add(&self, line: u64, fields: &Fields<'_>, batch: &mut Batch) -> Result<(), Expected> {
        self.add_as(line, fields, |column| Value::Text(self.cell(fields, column).as_bytes()), batch)
    }

    /// Adds a row whose columns have the values that `cell` gives.
    pub(crate) fn add_as<'a>(
        &'a self,
        line: u64,
        fields: &Fields<'_>,
        cell: impl Fn(usize) -> Value<'a>,
        batch: &mut Batch,
    ) -> Result<(), Expected> {
        let mut late = Vec::new();
        for (key, text) in &fields.0 {
            if self.selection.wants(key) && self.keys.iter().all(|known| known != key) {
                let heading = Heading::spelled(property_name(key, self.mapping.target.is_some()), None);
                heading.check(Value::Text(text.as_bytes()))?;
                late.push((heading, text));
            }
        }
        let owner: Option<Owner> = self.mapping.add(line, cell, batch)?;
        for (owner, (heading, text)) in owner.into_iter().cycle().zip(&late) {
            batch.set_property(owner, line, (0, heading), Value::Text(text.as_bytes()));
        }
        Ok(())
    }
}

#[derive(Deserialize)]
struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

/// The members of an object or an array, in their order.
struct Members<'a>(Vec<(Cow<'a, str>, &'a RawValue)>);

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Members<'a> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object or an array")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((Key(key), value)) = map.next_entry()? {
            self.0.extend((self.0.len() < limits::COLUMNS).then_some((key, value)));
        }
        Ok(self)
    }

    fn visit_seq<A: SeqAccess<'a>>(mut self, mut items: A) -> Result<Self, A::Error> {
        while let Some(value) = items.next_element()? {
            let place = self.0.len() + 1;
            self.0.extend((place <= limits::COLUMNS).then(|| (place.to_string().into(), value)));
        }
        Ok(self)
    }
}
