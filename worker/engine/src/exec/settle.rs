//! Propagating minima until nothing changes, by the strategy that suits the operation.

use std::any::{Any, TypeId};

use super::bfs::levels::direction_optimising_bfs;
use super::components::union_find::union_find;
use super::context::Context;
use super::edge_map::step::{Over, cascade, edge_map, propagate};
use super::frontier::{Frontier, Members, all_vertices};
use super::offloaded::settle_offloaded;
use super::out_of_core::components::union_find_streamed;
use super::out_of_core::steps::{propagate_streamed, settle_streamed};
use super::sparse_search::sparse_search;
use super::sssp::delta_stepping::delta_stepping;
use super::sssp::rho_stepping::rho_stepping;
use super::vertex_map::{vertex_filter, vertex_map};
use crate::base::{Along, Combine, Min, Propagation, Scalar, Stop, View};
use crate::plan::{Method, SearchKind, Statistics};
use crate::storage::Column;

/// Keeps the least value that reaches each vertex, until nothing changes.
pub(crate) fn settle<T: Scalar>(
    cx: &Context,
    view: View,
    seeds: Frontier,
    values: &mut Column<T>,
    along: Along,
    limit: Option<T>,
) -> Result<(), Stop> {
    search_for_minima(cx, view, seeds, values, along, limit)?;
    let Statistics { vertices, weights, .. } = cx.graph.statistics;
    let may_overflow =
        along == Along::PlusWeight && limit.is_none() && (weights.greatest * vertices as f64).is_infinite();
    (values as &dyn Any)
        .downcast_ref()
        .filter(|_| may_overflow)
        .map_or(Ok(()), |distances| refuse_overflow(cx, view, distances))
}

/// Fails if a vertex seems out of reach although an arc leads to it from one that is not.
fn refuse_overflow(cx: &Context, view: View, distances: &Column<f64>) -> Result<(), Stop> {
    let reached = vertex_filter(cx, &all_vertices(cx), distances, |_, distance| distance.is_finite())?;
    let (mut beside, rule) =
        (cx.column(f64::INFINITY), Propagation { view, along: Along::Same, by: Combine::Min, limit: f64::INFINITY });
    let next = match &cx.disk {
        Some(disk) => propagate_streamed(cx, disk, rule, &reached, distances, &mut beside)?,
        None => propagate(cx, view, &reached, distances, rule.along, rule.by, &mut beside)?,
    };
    match vertex_map(cx, &next, distances, |_, distance| u64::from(distance.is_infinite()))? {
        0 => Ok(()),
        _ => Err(Stop::route_overflow()),
    }
}

fn search_for_minima<T: Scalar>(
    cx: &Context,
    view: View,
    seeds: Frontier,
    values: &mut Column<T>,
    along: Along,
    limit: Option<T>,
) -> Result<(), Stop> {
    if along.reads_weights() {
        cx.refuse_negative_weights()?;
    }
    let along = if along == Along::PlusWeight && !cx.is_weighted() { Along::PlusOne } else { along };
    let search = Propagation { view, along, by: Combine::Min, limit: limit.unwrap_or(T::UNREACHED) };
    let symmetric = view == View::Both || !cx.is_directed();
    let finds_components = along == Along::Same && symmetric && limit.is_none() && seeds.len() == cx.vertex_count();
    if let Some(disk) = &cx.disk {
        if finds_components && union_find_streamed(cx, disk, values)? {
            return Ok(());
        }
        return settle_streamed(cx, disk, search, seeds, values);
    }
    let is_exact_as_real = TypeId::of::<T>() == TypeId::of::<f64>() || (size_of::<T>() == 4 && !along.reads_weights());
    if let Some(offload) = cx.graph.offload.as_ref().filter(|_| is_exact_as_real) {
        return settle_offloaded(cx, offload, search, seeds, values);
    }
    let (untouched, mut level) = if finds_components { (false, None) } else { survey(cx, &seeds, values)? };
    let adds_weights = along == Along::PlusWeight && TypeId::of::<T>() == TypeId::of::<f64>();
    let has_room_for_copies = adds_weights
        && !cx.session.any(!cx.planner.may_copy_distances(cx.graph.chunks().len(), cx.session.budget().free()))?;
    let kind = SearchKind {
        finds_components,
        has_levels: level.is_some() && along == Along::PlusOne,
        adds_weights,
        has_room_for_copies,
    };
    let (mut choice, mut active) = (cx.planner.search(kind), seeds);
    if untouched {
        active = sparse_search(cx, search, choice.method, active, values, &mut level)?;
    }
    if let Some(level) = level.filter(|_| choice.method == Method::DirectionOptimising && !active.is_empty()) {
        cx.session.follow(choice);
        let Some(rest) = direction_optimising_bfs(cx, search, active, values, level)? else { return Ok(()) };
        (choice, active) = rest;
    }
    if let Some(distances) = (&mut *values as &mut dyn Any)
        .downcast_mut()
        .filter(|_| choice.method == Method::RhoStepping && !active.is_empty())
    {
        cx.session.follow(choice);
        let Some(rest) = rho_stepping(cx, view, &active, distances, search.limit.real(), level.take().is_some())?
        else {
            return Ok(());
        };
        (choice, active) = rest;
    }
    if active.is_empty() {
        return Ok(());
    }
    match (cx.session.follow(choice), (&mut *values as &mut dyn Any).downcast_mut::<Column<f64>>()) {
        (Method::UnionFind, _) => union_find(cx, values),
        (Method::BellmanFord, _) => bellman_ford(cx, search, active, values),
        (Method::DeltaStepping, Some(distances)) => {
            delta_stepping(cx, view, &active, distances, search.limit.real(), level.is_some())
        }
        _ => cascade(
            cx,
            view,
            active,
            values,
            |_, value| *value,
            |value, weight| along.apply(value, weight),
            |_, value, own| search.improve(own, value),
        ),
    }
}

/// Collective: whether no rank has made an array of `values` yet; and the value of the seeds, if they have the
/// same one and no other vertex has any.
fn survey<T: Scalar>(cx: &Context, seeds: &Frontier, values: &Column<T>) -> Result<(bool, Option<T>), Stop> {
    let untouched = values.is_sparse();
    let alone = match &seeds.members {
        Members::List { list, .. } => {
            list.len() == values.sparse.len() && list.iter().all(|local| values.sparse.contains_key(local))
        }
        _ => false,
    };
    let flags = [untouched, untouched && alone && values.fill == T::UNREACHED].map(f64::from);
    let [least, negated_greatest] =
        [1.0, -1.0].map(|sign| values.sparse.values().map(|value| sign * value.real()).fold(f64::INFINITY, f64::min));
    let own = [flags[0], flags[1], least, negated_greatest].map(Min);
    let [untouched, alone, least, negated_greatest] = cx.reduce(own)?.map(|least| least.0);
    let level = alone > 0.0 && least == -negated_greatest && least.abs() < f64::from(u32::MAX);
    Ok((untouched > 0.0, level.then(|| T::from_real(least))))
}

fn bellman_ford<T: Scalar>(
    cx: &Context,
    search: Propagation<T>,
    mut active: Frontier,
    values: &mut Column<T>,
) -> Result<(), Stop> {
    while !active.is_empty() {
        active = edge_map(
            cx,
            (Over::new(search.view, &active), search.along.reads_weights()),
            &mut *values,
            |_, value| *value,
            |value, weight| search.along.apply(value, weight),
            |a, b| Combine::Min.apply(a, b),
            |_, value, own| search.improve(own, value),
        )?;
    }
    Ok(())
}
