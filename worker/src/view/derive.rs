//! Makes a graph of its own from a view: all of it, a part of it, or its groups.

use std::sync::Arc;

use arrow_array::{Array, ArrayRef, BooleanArray, Int64Array, cast::AsArray, types::UInt32Type};
use arrow_schema::DataType;
use gemel_engine::{
    Registry, Stop, Value,
    host::{Arguments, Build, Graph, Merge, Mode, Session},
};
use gemel_proto::v1::{IdKind, Neighbourhood, derive_graph_request::Part};

use super::{
    build::{Kept, build, kept_vertices},
    plan::Plan,
};
use crate::{
    base::quoted,
    property::{
        Basis, Builder, JobProperties, PropertyGraph, VertexColumn,
        directory::{own_ids, values_at},
        groups, result_batches, rows,
    },
    table::{ABSENT, batch, collective, types},
    wire::convert,
};

/// Collective: a view with its rows and properties. It may share all of them with its parent.
pub(crate) fn whole(session: &mut Session, parent: &PropertyGraph, plan: &Plan) -> Result<PropertyGraph, Stop> {
    if plan.is_whole { Ok(parent.clone()) } else { derive(session, &Registry::default(), parent, plan, None) }
}

/// Collective.
pub(crate) fn derive(
    session: &mut Session,
    registry: &Registry,
    parent: &PropertyGraph,
    plan: &Plan,
    part: Option<&Part>,
) -> Result<PropertyGraph, Stop> {
    if let Some(Part::GroupBy(property)) = part {
        parent.column(property)?;
    }
    let mut kept = kept_vertices(session, parent, plan)?;
    if let Some(part) = part {
        let view = if plan.is_whole {
            parent.graph.clone()
        } else {
            build(session, parent, plan, kept.as_ref(), false)?.graph
        };
        let is_chosen = match part {
            Part::GroupBy(property) => return grouped(session, parent, view, property),
            Part::LargestComponent(_) => largest_component(session, registry, &view)?,
            Part::Around(neighbourhood) => around(session, registry, &view, neighbourhood)?,
        };
        let chosen = Kept::new(session, is_chosen)?;
        match &mut kept {
            Some(kept) => kept
                .ordinals
                .iter_mut()
                .for_each(|it| *it = chosen.ordinals.get(*it as usize).copied().unwrap_or(ABSENT)),
            None => kept = Some(chosen),
        }
    }
    let mut derived = build(session, parent, plan, kept.as_ref(), true)?;
    let own: Vec<_> = parent.columns.iter().map(|column| column.values.clone()).collect();
    let values = values_at(session, parent, &own, &own_ids(&derived.graph, parent.basis.id_kind)?)?;
    let column = |(like, values): (&Arc<VertexColumn>, _)| VertexColumn::new(&parent.basis.room, &like.name, values);
    derived.columns = parent.columns.iter().zip(values).map(column).collect::<Result<_, _>>()?;
    Ok(derived)
}

/// Collective: an algorithm's first value for each id that this rank holds.
fn values_of(
    session: &mut Session,
    registry: &Registry,
    graph: &Graph,
    call: (&str, Arguments),
) -> Result<ArrayRef, Stop> {
    let answer = convert::algorithm(registry, call.0)?.run(session, graph, &call.1, Mode::Auto)?;
    let rows = batch::concat(&result_batches(&answer).collect::<Result<Vec<_>, _>>()?)?;
    let values = rows.columns().get(1).filter(|values| values.len() == graph.own_vertices());
    values.cloned().ok_or_else(|| Stop::internal(format!("{} did not give a value for each vertex", call.0)))
}

fn largest_component(session: &mut Session, registry: &Registry, view: &Graph) -> Result<BooleanArray, Stop> {
    let components = values_of(session, registry, view, ("wcc", Arguments::new()))?;
    let (labels, values) = groups(session, &components)?;
    let sizes = sizes(&all_labels(session, &labels)?, values.len());
    let largest = (0..sizes.len()).min_by_key(|&label| -sizes[label]).unwrap_or(0) as u32;
    Ok(labels.iter().map(|&label| label == largest).collect::<Vec<_>>().into())
}

fn around(
    session: &mut Session,
    registry: &Registry,
    view: &Graph,
    near: &Neighbourhood,
) -> Result<BooleanArray, Stop> {
    let hops = near.hops.min(view.info().vertices as u32);
    let arguments = [("source", Value::from(&*near.vertex)), ("direction", "both".into()), ("max_depth", hops.into())];
    let arguments = arguments.into_iter().map(|(name, value)| (name.to_owned(), value)).collect();
    arrow_arith::boolean::is_not_null(&values_of(session, registry, view, ("bfs", arguments))?).map_err(batch::failed)
}

/// Collective: the labels of all vertices, by ordinal.
fn all_labels(session: &Session, own: &[u32]) -> Result<Vec<u32>, Stop> {
    drop(session.reserve(8 * collective::sum(session, own.len() as u64)?)?);
    Ok(collective::gather(session, &batch::numbers(own.to_vec()))?.as_primitive::<UInt32Type>().values().to_vec())
}

fn sizes(labels: &[u32], groups: usize) -> Vec<i64> {
    let mut sizes = vec![0; groups];
    labels.iter().filter(|&&label| label != ABSENT).for_each(|&label| sizes[label as usize] += 1);
    sizes
}

/// Collective: a vertex for each value of a property, with the summed weights of the view's edges between them.
fn grouped(session: &mut Session, parent: &PropertyGraph, view: Graph, property: &str) -> Result<PropertyGraph, Stop> {
    let mut values = JobProperties { parent, view: Some(&view) }.values(session, property)?;
    if !values.data_type().is_integer() {
        values = types::cast(&values, &DataType::Utf8).map_err(|_| batch::malformed())?;
    }
    let (labels, ids) = groups(session, &values)?;
    if ids.is_empty() {
        return Err(Stop::unsuitable(format!("the property {} is null for every vertex", quoted(property))));
    }
    let labels = all_labels(session, &labels)?;
    let _held = session.reserve(4 * labels.len() as u64)?;

    let (info, edges) =
        (view.info(), rows::of_graph(session, &PropertyGraph::plain(view.clone(), parent.basis.clone()))?);
    let basis = Basis { id_kind: IdKind::Unspecified, ..parent.basis.clone() };
    let builder =
        Builder::new(session, &basis, Build { directed: info.directed, weighted: true, merge: Merge::Sum }, None);
    builder.add_ids(&ids.slice(0, if session.rank() == 0 { ids.len() } else { 0 }))?;
    collective::for_each(session, edges.drain(), &rows::blank(info.weighted, &[])?, |edges| {
        builder.add_rows(&rows::renumbered(&edges, |ends| ends.map(|end| labels[end as usize]))?)
    })?;
    let mut derived = builder.finish(session)?;
    derived.basis.id_kind = convert::id_kind(derived.graph.info().id_kind);
    let own = derived.graph.ordinals_of(session.rank());
    let sizes = Int64Array::from(sizes(&labels, ids.len())[own.start as usize..own.end as usize].to_vec());
    derived.columns = vec![VertexColumn::new(&basis.room, "size", Arc::new(sizes))?];
    Ok(derived)
}
