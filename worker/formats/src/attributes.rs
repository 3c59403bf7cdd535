//! The attributes of a document's nodes and edges, on their way to becoming properties.

use crate::error::Expected;
use crate::limits;
use crate::output::Output;
use crate::property::{Heading, Owner, PropertyType};
use crate::selection::property_name;
use crate::value::Value;

/// Those of one node or edge that were asked for.
#[derive(Default)]
pub(crate) struct Attributes(Vec<(Heading, String)>);

impl Attributes {
    /// Takes an attribute if it was asked for, and otherwise notes it for the report.
    pub(crate) fn offer(
        &mut self,
        of_edge: bool,
        (name, declared): (&str, Option<PropertyType>),
        text: &str,
        output: &mut Output<'_>,
    ) {
        if !output.options.selection(of_edge).wants(name) {
            return output.survey.offered(of_edge).note(name, false);
        }
        let text = match (declared, text.trim()) {
            (Some(PropertyType::Text), _) => text,
            (Some(PropertyType::Boolean), "1") => "true",
            (Some(PropertyType::Boolean), "0") => "false",
            (Some(PropertyType::Real), "nan" | "NaN") => "",
            (_, trimmed) => trimmed,
        };
        if self.0.len() <= limits::PROPERTIES {
            self.0.push((Heading::spelled(property_name(name, of_edge), declared), text.to_owned()));
        }
    }

    /// Leaves out the attribute that gave the weight, unless it was asked for by a name of its own.
    pub(crate) fn leave_out_weight(&mut self, name: &str, output: &Output<'_>) {
        if !self.0.is_empty() && (name == "weight" || !output.options.edge_properties.names(name)) {
            let name = property_name(name, true);
            self.0.retain(|(heading, _)| heading.name != name);
        }
    }

    pub(crate) fn check(&self) -> Result<(), Expected> {
        self.0.iter().try_for_each(|(heading, text)| heading.check(Value::Text(text.as_bytes())))
    }

    /// What holding them takes.
    pub(crate) fn bytes(&self) -> usize {
        self.0.iter().map(|(heading, text)| 96 + heading.name.len() + text.len()).sum()
    }

    /// Gives them to the edge or vertex that was added last.
    pub(crate) fn keep(&self, owner: Owner, line: u64, output: &mut Output<'_>) {
        for (place, (heading, text)) in self.0.iter().enumerate() {
            output.survey.offered(owner != Owner::Vertex).note(&heading.name, true);
            output.batch.set_property(owner, line, (place, heading), Value::Text(text.as_bytes()));
        }
    }
}
