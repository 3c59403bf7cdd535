//! Which columns and attributes are kept as properties, and under what names.

use serde::{Deserialize, Serialize};

use crate::error::shortened;
use crate::limits;

/// The properties that are asked for. By default there are none.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Selection {
    /// Every column that is not an id or the weight.
    pub all: bool,
    /// In any letter case.
    pub names: Vec<String>,
}

impl Selection {
    pub(crate) fn is_empty(&self) -> bool {
        !self.all && self.names.is_empty()
    }

    pub(crate) fn names(&self, name: &str) -> bool {
        let lower = |text| str::chars(text).flat_map(char::to_lowercase);
        self.names.iter().any(|wanted| lower(wanted).eq(lower(name)))
    }

    pub(crate) fn wants(&self, name: &str) -> bool {
        self.all || self.names(name)
    }
}

/// The name of the property that a column gives. Conditions and exports have their own use for a few names.
pub(crate) fn property_name(column: &str, of_edges: bool) -> String {
    let name = shortened(column, limits::NAME_CHARS).replace(char::is_control, " ");
    let reserved: &[&str] = if of_edges { &["source", "target", "weight"] } else { &["id", "vertex"] };
    if reserved.contains(&name.as_str()) { name + "_2" } else { name }
}

/// The columns that could be properties, in the order of the input.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Offered {
    pub kept: Vec<String>,
    pub unkept: Vec<String>,
}

impl Offered {
    pub(crate) fn note(&mut self, name: &str, is_kept: bool) {
        let list = if is_kept { &mut self.kept } else { &mut self.unkept };
        if list.len() <= limits::PROPERTIES && list.iter().all(|known| known != name) {
            list.push(shortened(name, 2 * limits::NAME_CHARS));
        }
    }

    pub(crate) fn add(&mut self, other: &Self) {
        other.kept.iter().for_each(|name| self.note(name, true));
        other.unkept.iter().for_each(|name| self.note(name, false));
    }
}
