//! Choosing the columns of a table that are kept as properties.

use crate::columns::{Table, names};
use crate::output::Output;
use crate::property::{Heading, PropertyType};
use crate::records::mapping::Mapping;
use crate::selection::property_name;

/// Adds the chosen columns to `mapping`, and notes them and the others for the report.
pub(crate) fn choose(table: &Table, mapping: &mut Mapping, output: &mut Output<'_>) {
    let of_edges = mapping.target.is_some();
    let (selection, offered) = (output.options.selection(of_edges), output.survey.offered(of_edges));
    let mut has_unnamed = false;
    for column in
        0..table.width.max(table.names.len()).min(table.attributes_from.unwrap_or(crate::limits::PARQUET_FIELDS))
    {
        let (name, declared) = name_and_type(table, column);
        let is_named = name == "index" || table.name(column).starts_with(':');
        let is_index = !table.names.is_empty() && names::is_index(table.name(column), false) && !is_named;
        let has_other_use = is_index || mapping.has_use_for(column);
        let is_wanted = if has_other_use { selection.names(&name) } else { selection.wants(&name) };
        let mut name = property_name(&name, of_edges);
        let is_kept = (is_wanted || selection.names(&name)) && !table.unreadable.contains(&column);
        // The weight is there under its own name already.
        if has_other_use && (!is_kept || name == "weight_2") {
            continue;
        }
        if is_kept {
            while mapping.kept.iter().any(|kept| kept.1.name == name) {
                name += "_2";
            }
            has_unnamed |= table.names.is_empty() && selection.all;
            mapping.kept.push((column, Heading::spelled(name.clone(), declared)));
        }
        offered.note(&name, is_kept);
    }
    if has_unnamed && output.options.header.is_none() {
        output.warn("no header was found, so the properties are named by their places; --header takes the first row");
    }
}

/// Neo4j writes `age:int`, and `:LABEL`.
fn name_and_type(table: &Table, column: usize) -> (String, Option<PropertyType>) {
    let written = table.name(column);
    match written.rsplit_once(':').map(|(name, word)| (name, word, PropertyType::named(word))) {
        _ if written.is_empty() => (format!("column_{}", column + 1), None),
        Some(("", word, _)) if !word.is_empty() => (word.to_owned(), None),
        Some((name, _, declared @ Some(_))) => (name.to_owned(), declared),
        _ => (written.to_owned(), None),
    }
}
