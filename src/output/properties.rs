//! A graph's properties and views, and what an update did.

use gemel_client::v1::{Graph, Property, PropertyType, UpdateReport, View};
use serde_json::{Value, json};

use super::printable;

fn type_word(property: &Property) -> String {
    if property.r#type() == PropertyType::Unspecified { "null".to_owned() } else { property.r#type().word() }
}

pub(super) fn as_json(properties: &[Property]) -> Value {
    properties.iter().map(|property| json!({ "name": property.name, "type": type_word(property) })).collect()
}

/// A line each for the properties that were kept, and for the columns that were not.
pub(super) fn lines(graph: &Graph) -> String {
    let typed =
        |list: &[Property]| list.iter().map(|it| format!("{} ({})", it.name, type_word(it))).collect::<Vec<_>>();
    let report = graph.report.clone().unwrap_or_default();
    let lists = [
        ("edge properties", typed(&graph.edge_properties), ""),
        ("vertex properties", typed(&graph.vertex_properties), ""),
        ("edge columns not kept", report.unkept_edge_columns, "; see --edge-properties"),
        ("vertex columns not kept", report.unkept_vertex_columns, "; see --vertex-properties"),
    ];
    let lists = lists.into_iter().filter(|(_, names, _)| !names.is_empty());
    lists.map(|(what, names, hint)| format!("{what}: {}{hint}\n", printable(&names.join(", ")))).collect()
}

/// As the command line gives it, without the values of its parameters.
pub(super) fn view_text(view: &View) -> String {
    let given = |option: &str, value: &str| (!value.is_empty()).then(|| format!("{option} {value:?}"));
    let parts = [
        given("--edges-where", &view.edges_where),
        given("--vertices-where", &view.vertices_where),
        given("--weight-property", &view.weight_property),
        (view.merge_weights != 0).then(|| format!("--merge-weights {}", view.merge_weights().word())),
        view.undirected.then(|| "--undirected".to_owned()),
        view.reverse.then(|| "--reverse".to_owned()),
    ];
    printable(&parts.into_iter().flatten().collect::<Vec<_>>().join(" "))
}

pub(super) fn view_json(view: &View) -> Value {
    let given = |text: &String| (!text.is_empty()).then(|| text.clone());
    json!({
        "edges_where": given(&view.edges_where),
        "vertices_where": given(&view.vertices_where),
        "weight_property": given(&view.weight_property),
        "merge_weights": (view.merge_weights != 0).then(|| view.merge_weights().word()),
        "undirected": view.undirected,
        "reverse": view.reverse,
    })
}

pub(super) fn update_json(report: &UpdateReport) -> Value {
    json!({
        "version": report.version,
        "added_rows": report.added_rows,
        "removed_pairs": report.removed_pairs,
        "missing_pairs": report.missing_pairs,
        "added_vertices": report.added_vertices,
        "removed_vertices": report.removed_vertices,
        "missing_vertices": report.missing_vertices,
        "skipped_rows": report.skipped_rows,
        "warnings": report.warnings,
        "repeated": report.repeated,
    })
}
