//! The declared steps for a graph of which devices hold a part.
//!
//! A step starts the device on its active vertices, runs the usual step for the others meanwhile, and then delivers
//! the device's results to their owners.

use std::time::Instant;

use super::columns::Columns;
use super::context::Context;
use super::edge_map::step::{Over, unreported_edge_map};
use super::frontier::{Frontier, active_arcs, all_vertices, bitmap_of, frontier_of, frontier_with_marks, member_list};
use super::spmv::{sum_tiles, tiles_for};
use super::vertex::Vertex;
use super::vertex_map::vertex_map;
use crate::base::{Along, Combine, Propagation, Reduce, Scalar, Stop, View};
use crate::graph::{DevicePart, Offload};
use crate::partition::{Global, Local};
use crate::plan::{Choice, Method};
use crate::runtime::{DeviceWork, Direction, Operation, Workspace, unzip_payload, zip_payload};
use crate::storage::Column;

pub(crate) fn sum_offloaded<'a, C: Columns, R: Reduce>(
    cx: &Context<'a>,
    offload: &'a Offload,
    (view, along): (View, Along),
    values: &Column<f64>,
    columns: C,
    visit: impl Fn(Vertex, f64, C::Row<'_>) -> R + Sync,
) -> Result<R, Stop> {
    let mut workspace = device_workspace(cx, offload, view, Operation { along, combine: Combine::Sum })?;
    if let Some(workspace) = &mut workspace {
        workspace.set_all(&values.values(cx.session)?[offload.first as usize..])?;
        workspace.start()?;
    }
    let (began, mut sums) = (Instant::now(), cx.column(0.0));
    if let Some(tiles) = tiles_for(cx, view, along)? {
        sum_tiles(cx, (tiles, view), values, &mut sums, |_, sum, kept| *kept = sum)?;
    } else {
        let on_cpu = frontier_of(cx, vec![Local::each(0..offload.first).collect()])?;
        let over = (Over::new(view, &on_cpu), along.reads_weights());
        unreported_edge_map(
            cx,
            over,
            (values, &mut sums),
            |_, (value, _)| value,
            |value, weight| along.apply(value, weight),
            |a, b| a + b,
            |_, more, (_, sum)| {
                *sum += more;
                false
            },
        )?;
    }
    let own = sums.values_mut(cx.session)?;
    let work = deliver_from_device(cx, offload, workspace.as_mut(), began, |local, more| own[local] += more)?;
    let merged = vertex_map(cx, &all_vertices(cx), (&sums, columns), |vertex, (sum, row)| visit(vertex, sum, row))?;
    cx.session.checkpoint()?;
    cx.session.report_step_with(Method::Offload, cx.vertex_count(), cx.graph.arcs_of(view), |step| step.device = work);
    Ok(merged)
}

/// The values must be exact as `f64`.
pub(crate) fn settle_offloaded<'a, T: Scalar>(
    cx: &Context<'a>,
    offload: &'a Offload,
    rule: Propagation<T>,
    mut active: Frontier,
    values: &mut Column<T>,
) -> Result<(), Stop> {
    let Propagation { view, along, .. } = rule;
    let mut workspace = device_workspace(cx, offload, view, Operation { along, combine: Combine::Min })?;

    while !active.is_empty() {
        let (on_cpu, on_device): (Vec<Local>, Vec<Local>) =
            member_list(cx, &active).iter().partition(|&&local| local.0 < offload.first);
        if let Some(workspace) = workspace.as_mut().filter(|_| !on_device.is_empty()) {
            let (places, news): (Vec<u32>, Vec<f64>) =
                on_device.iter().map(|&local| (local.0 - offload.first, values.get(local).real())).unzip();
            workspace.set_some(&places, &news)?;
            workspace.start()?;
        }
        let (began, on_cpu) = (Instant::now(), frontier_of(cx, vec![on_cpu])?);
        let (on_processor, changed) = unreported_edge_map(
            cx,
            (Over::new(view, &on_cpu), along.reads_weights()),
            &mut *values,
            |_, value| *value,
            |value, weight| along.apply(value, weight),
            |a, b| Combine::Min.apply(a, b),
            |_, offer, own| rule.improve(own, offer),
        )?;
        let (own, mut changed) = (values.values_mut(cx.session)?, member_list(cx, &changed).into_owned());
        let mut marks = bitmap_of(cx, &changed)?;
        let work = deliver_from_device(cx, offload, workspace.as_mut(), began, |local, offer| {
            let is_new = rule.improve(&mut own[local], T::from_real(offer)) && marks.shared().claim_alone(local);
            changed.extend(is_new.then_some(local));
        })?;
        let before = std::mem::replace(&mut active, frontier_with_marks(cx, vec![changed].into(), Some(marks))?);
        cx.session.report_step_with(Method::Offload, before.len(), active_arcs(cx, &before, view), |step| {
            (step.mode, step.device) =
                (if on_processor.is_dense() { Direction::Dense } else { Direction::Sparse }, work)
        });
    }
    Ok(())
}

fn device_workspace<'a>(
    cx: &Context<'a>,
    offload: &'a Offload,
    view: View,
    operation: Operation,
) -> Result<Option<Workspace<'a>>, Stop> {
    cx.used_devices.set(true);
    cx.session.follow(Choice::new(Method::Offload, "devices hold a part of the graph", []));
    let vertices = cx.graph.chunks().len() - offload.first as usize;
    let workspace = |part: &'a DevicePart| {
        part.device.take_moved_bytes();
        Workspace::new(&part.device, vertices, view.reversed().pick(&part.sides), operation)
    };
    offload.part.as_ref().map(workspace).transpose()
}

/// Collective: waits for the devices, and hands `take` each value that they have for a local vertex.
/// The processor has worked on the step since it `began`.
fn deliver_from_device<'a>(
    cx: &Context<'a>,
    offload: &Offload,
    workspace: Option<&mut Workspace>,
    began: Instant,
    mut take: impl FnMut(Local, f64),
) -> Result<DeviceWork, Stop> {
    let (chunks, cpu_seconds) = (cx.graph.chunks(), began.elapsed().as_secs_f64() - cx.session.link.waited_seconds());
    let mut by_owner = vec![(Vec::new(), Vec::new()); cx.session.workers()];
    let mut route = |global: Global, value: f64| match chunks.owner(global) {
        owner if owner == chunks.rank() => take(global - chunks.start(), value),
        owner => by_owner[owner].extend([(value, global)]),
    };
    let (edges, seconds) =
        workspace.map_or(Ok((0, 0.0)), |workspace| workspace.finish(|global, value| route(Global(global), value)))?;
    for payload in
        cx.session.exchange(by_owner.iter().map(|(values, globals)| zip_payload(values, globals)).collect())?
    {
        let (values, globals) = unzip_payload::<f64, Global>(&payload);
        globals.iter().zip(values.iter()).for_each(|(&global, &value)| take(global - chunks.start(), value));
    }
    let bytes_moved = offload.part.as_ref().map_or(0, |part| part.device.take_moved_bytes());
    Ok(DeviceWork { edges, seconds, cpu_seconds: cpu_seconds.max(0.0), bytes_moved })
}
