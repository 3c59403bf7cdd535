//! The end of a load with properties: once the graph is built, its rows and values get their ordinals.

use gemel_engine::host::{Session, Stop};
use gemel_formats::Report;
use gemel_proto::v1::{LoadOptions, Property, PropertySelection};

use super::collector::{Collector, typed_rows, typed_vertices};
use crate::{
    base::{listed, quoted},
    change::Schema,
    property::{PropertyGraph, assemble, blank_values, directory::Directory, rows},
    table::{Store, batch, collective},
};

/// Fails if a property that was asked for by name is in no file.
pub(super) fn check_found(options: &LoadOptions, schema: &Schema, found: &Report) -> Result<(), Stop> {
    let check = |option, asked: &Option<PropertySelection>, kept: &[Property], others: &[String]| {
        let is_kept = |name: &str| {
            let name = name.to_lowercase();
            kept.iter().map(|it| it.name.to_lowercase()).any(|it| it == name || it.strip_suffix("_2") == Some(&name))
        };
        let is_weight = |name: &str| option == "--edge-properties" && name == "weight" && found.weighted;
        let Some(name) = asked.iter().flat_map(|it| &it.names).find(|name| !is_kept(name) && !is_weight(name)) else {
            return Ok(());
        };
        let problem = if others.contains(name) { "has a type that no property can have" } else { "is in no file" };
        let columns = listed(kept.iter().map(|it| &it.name).chain(others).take(40));
        Err(Stop::invalid(format!("the property {} {problem}; {option} can keep these: {columns}", quoted(name))))
    };
    check("--edge-properties", &options.edge_properties, &schema.edges, &found.edge_properties.unkept)?;
    check("--vertex-properties", &options.vertex_properties, &schema.vertices, &found.vertex_properties.unkept)
}

/// Collective.
pub(super) fn attach(
    session: &Session,
    plain: &PropertyGraph,
    collected: &Collector,
    schema: Schema,
) -> Result<PropertyGraph, Stop> {
    let (info, kind, room) = (plain.graph.info(), plain.basis.id_kind, &plain.basis.room);
    let directory = Directory::new(session, plain, 2 * collected.edges.rows() + collected.vertices.rows())?;
    let ordinals = |table: &arrow_array::RecordBatch, column| {
        Ok::<_, Stop>(batch::numbers(directory.ordinals(session, table.column(column))?))
    };
    let (writer, shape) = (rows::Writer::new(room, info.directed), (kind, info.directed, info.weighted));
    collective::in_rounds(session, collected.edges.drain(), &rows::blank(false, &[])?, |round| {
        let round = collective::parallel(session, round, |rows| typed_rows(&rows, shape, &schema.edges))?;
        let numbered = round.iter().map(|rows| batch::with_keys(rows, [ordinals(rows, 0)?, ordinals(rows, 1)?]));
        collective::parallel(session, numbered.collect::<Result<_, _>>()?, |rows| writer.push(rows)).map(drop)
    })?;
    let values = Store::new(room);
    collective::for_each(session, collected.vertices.drain(), &blank_values()?, |table| {
        let table = typed_vertices(&table, kind, &schema.vertices)?;
        values.push(batch::with_keys(&table, [ordinals(&table, 0)?])?).map(drop)
    })?;
    drop(directory);
    Ok(PropertyGraph {
        columns: assemble(session, (&plain.graph, room), &schema.vertices, values.drain())?,
        rows: collected.keeps_edges.then(|| writer.finish()).transpose()?,
        edge_properties: schema.edges,
        ..plain.clone()
    })
}
