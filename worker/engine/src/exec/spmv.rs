//! The dense sum over all edges, on tiles.
//!
//! A rank first adds up the stripes of the other ranks, in ring order, and sends each as soon as it is whole. Then
//! it adds up its own, and hands each to the algorithm while it is still in cache.

use std::sync::Mutex;

use super::columns::{Columns, Window};
use super::context::Context;
use super::edge_map::step::propagate;
use super::frontier::all_vertices;
use super::vertex::{Vertex, VertexArrays};
use super::vertex_map::vertex_map;
use crate::base::{Along, Combine, Pages, Reduce, Stop, View, lock, ones};
use crate::build::build_tiles;
use crate::graph::{Side, Stripe, TileKind, Tiles};
use crate::partition::Local;
use crate::plan::{Method, Technique, TileSupply};
use crate::runtime::{take_front, vectorised};
use crate::storage::Column;

/// Visits every vertex with the sum of the `values` that reach it.
pub(crate) fn spmv<C: Columns, R: Reduce>(
    cx: &Context,
    view: View,
    values: &Column<f64>,
    along: Along,
    columns: C,
    visit: impl Fn(Vertex, f64, C::Row<'_>) -> R + Sync,
) -> Result<R, Stop> {
    let Some(tiles) = tiles_for(cx, view, along)? else {
        let mut sums = cx.column(0.0);
        propagate(cx, view, &all_vertices(cx), values, along, Combine::Sum, &mut sums)?;
        return vertex_map(cx, &all_vertices(cx), (&sums, columns), |vertex, (sum, row)| visit(vertex, sum, row));
    };
    let merged = sum_tiles(cx, (tiles, view), values, columns, visit)?;
    cx.session.checkpoint()?;
    cx.session.report_step(Method::Tiles, cx.vertex_count(), cx.graph.statistics.arcs);
    Ok(merged)
}

/// Collective: the tiles for a sum, if the planner wants them. Those that the load did not build are built here.
pub(crate) fn tiles_for<'c>(cx: &'c Context, view: View, along: Along) -> Result<Option<&'c Tiles>, Stop> {
    let (session, graph) = (cx.session, cx.graph);
    let kind = TileKind::for_sum(view, along, [cx.is_directed(), cx.is_weighted()]);
    let (tiles, supply) = match kind {
        Some(kind) if kind == TileKind::default() && graph.tiles.is_some() => (graph.tiles.as_ref(), TileSupply::Built),
        Some(kind) if graph.offload.is_none() && session.tuning().uses(Technique::Tiles) => {
            let ((held, sums), cached) = (&cx.tiles[kind.index()], &graph.derived.tiles[kind.index()]);
            let side @ Side { rows, .. } = &graph.sides(view.reversed())[0];
            if held.get().is_none()
                && let Some(tiles) = cached.get(session)?
            {
                held.get_or_init(|| tiles);
            }
            let earlier_sums = sums.replace(sums.get().saturating_add(1));
            let lacks_room = held.get().is_none()
                && session.any(4 * kind.bytes(rows.len(), rows.weights.width) > session.budget().free())?;
            let supply = if held.get().is_some() {
                TileSupply::Built
            } else {
                TileSupply::Buildable { earlier_sums, lacks_room }
            };
            if held.get().is_none() && cx.planner.sum(supply).method == Method::Tiles {
                let tiles =
                    build_tiles(session, graph.chunks(), (side, kind.is_weighted), graph.info.order.order, u32::MAX)?;
                let bytes = tiles.bytes();
                held.get_or_init(|| cached.insert(session.budget(), tiles, bytes));
            }
            (held.get().map(|tiles| &**tiles), supply)
        }
        _ => (None, TileSupply::None),
    };
    let method = session.follow(cx.planner.sum(supply));
    Ok(tiles.filter(|_| method == Method::Tiles))
}

pub(crate) fn sum_tiles<C: Columns, R: Reduce>(
    cx: &Context,
    (tiles, view): (&Tiles, View),
    values: &Column<f64>,
    mut columns: C,
    visit: impl Fn(Vertex, f64, C::Row<'_>) -> R + Sync,
) -> Result<R, Stop> {
    let (session, arrays) = (cx.session, cx.arrays);
    let values = values.values(session)?;
    let (received, mirrored_on) = (exchange_sums(cx, tiles, values)?, &cx.graph.sides(view.reversed())[0].mirrored_on);

    let stripes = &tiles.stripes[session.rank()];
    let mut rows = Window::open(&mut columns, session)?;
    let windows = rows.split(stripes.iter().map(|stripe| stripe.targets.start));
    let windows: Vec<_> = windows.into_iter().map(|window| Mutex::new((window, R::NEUTRAL))).collect();
    add_stripes(cx, tiles, (stripes, 0..stripes.len()), values, &|at, sums| {
        for (from, received) in &received {
            let mirrored = &mirrored_on[*from][stripes[at].targets.start as usize / 64..];
            add_received(&received[tiles.arrivals[*from][at] as usize..], mirrored, sums);
        }
        let (window, result) = &mut *lock(&windows[at]);
        *result = visit_sums(arrays, window.reborrow(), (stripes[at].targets.start, sums), &visit);
    })?;
    cx.reduce(windows.iter().fold(R::NEUTRAL, |merged, window| merged.merge(lock(window).1)))
}

/// Collective: each other rank, with its sums for those of this rank's vertices that have arcs there.
fn exchange_sums(cx: &Context, tiles: &Tiles, values: &[f64]) -> Result<Vec<(usize, Pages<f64>)>, Stop> {
    let (link, mut received) = (&cx.session.link, Vec::new());
    let mut receive = |from: usize| {
        let mut sums =
            Pages::<f64>::unfilled(cx.session.budget(), tiles.arrivals[from].last().map_or(0, |&n| n as usize))?;
        link.drain(from, |payload| {
            if let Some((bytes, &first)) = payload.split_last_chunk() {
                let place: &mut [u8] = bytemuck::cast_slice_mut(&mut sums[u32::from_ne_bytes(first) as usize..]);
                place[..bytes.len()].copy_from_slice(bytes);
            }
            Ok(())
        })?;
        received.extend((!sums.is_empty()).then_some((from, sums)));
        Ok::<_, Stop>(())
    };
    let mut senders = link.behind();
    for (turn, owner) in link.ahead().enumerate() {
        let stripes = &tiles.stripes[owner];
        add_stripes(cx, tiles, (stripes, 0..stripes.len()), values, &|at, sums| {
            let mut payload = Vec::with_capacity(size_of_val(sums) + 5);
            payload.extend_from_slice(bytemuck::cast_slice(sums));
            payload.extend(stripes[at].targets.start.to_ne_bytes());
            link.post(owner, payload)
        })?;
        link.close(owner, Vec::new());
        // One turn behind, so that a transfer overlaps the next turn's work, and yet few messages exist at once.
        senders.by_ref().take(turn.min(1)).try_for_each(&mut receive)?;
    }
    senders.try_for_each(receive)?;
    link.flush();
    Ok(received)
}

/// Adds the next of the `received` to each of the `sums` whose bit is set in `mirrored`.
fn add_received(mut received: &[f64], mirrored: &[u64], sums: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || {
            for (sums, &word) in sums.chunks_mut(64).zip(mirrored).filter(|(_, word)| **word != 0) {
                let more = take_front(&mut received, word.count_ones());
                match word {
                    u64::MAX => sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more),
                    _ => ones(0, word).zip(more).for_each(|(at, more)| sums[at as usize] += more),
                }
            }
        },
    )
}

/// Calls `finish` with the number and the sums of each stripe that is `wanted`.
pub(crate) fn add_stripes(
    cx: &Context,
    tiles: &Tiles,
    (stripes, wanted): (&[Stripe], impl Iterator<Item = usize>),
    values: &[f64],
    finish: &(dyn Fn(usize, &mut [f64]) + Sync),
) -> Result<(), Stop> {
    let (session, kernel) = (cx.session, cx.session.kernel());
    let slabs_of = |at: usize| (0..stripes[at].slabs.len().max(1)).map(move |slab| (at, slab));
    let work: Vec<(usize, usize)> = wanted.flat_map(slabs_of).collect();
    // Grazelle's merge buffers. Whoever fills a stripe's last one adds them up, always in the same order.
    let buffers: Vec<_> = stripes.iter().map(|_| Mutex::new(Vec::<(usize, Vec<f64>)>::new())).collect();
    let _held = session.reserve(tiles.buffer_bytes(stripes, values.len(), session.threads()))?;
    session.parallel_with(work.len(), &mut session.per_thread(Vec::new), |sums, item| {
        let (at, slab) = work[item];
        let Stripe { targets, slabs } = &stripes[at];
        sums.clear();
        sums.resize(targets.len(), 0.0);
        slabs.get(slab).into_iter().for_each(|slab| slab.add(kernel, values, sums));
        if slabs.len() > 1 {
            let mut filled = lock(&buffers[at]);
            filled.push((slab, std::mem::take(sums)));
            if filled.len() < slabs.len() {
                return;
            }
            filled.sort_unstable_by_key(|buffer| buffer.0);
            let mut parts = filled.drain(..).map(|buffer| buffer.1);
            *sums = parts.next().unwrap_or_default();
            parts.for_each(|part| sums.iter_mut().zip(part).for_each(|(sum, more)| *sum += more));
        }
        finish(at, sums);
    })
}

/// Visits the vertices from `first`, a multiple of 64, with their `sums`.
///
/// Runs of a fixed length, whose results are merged afterwards, let the compiler visit several vertices at once.
pub(crate) fn visit_sums<C: Columns, R: Reduce>(
    arrays: VertexArrays,
    mut rows: Window<C>,
    (first, sums): (u32, &[f64]),
    visit: &impl Fn(Vertex, f64, C::Row<'_>) -> R,
) -> R {
    vectorised(
        #[inline(always)]
        move || {
            const RUN: usize = 64;
            let ((runs, rest), mut results, mut lanes) = (sums.as_chunks::<RUN>(), [R::NEUTRAL; RUN], [R::NEUTRAL; 4]);
            for (sums, first) in runs.iter().zip((first..).step_by(RUN)) {
                let (arrays, mut rows) = (arrays.window(first as usize, RUN), rows.narrow(first, RUN));
                for at in 0..RUN {
                    results[at] = visit(arrays.vertex(Local(at as u32)), sums[at], rows.row(Local(at as u32)));
                }
                lanes = results.as_chunks().0.iter().fold(lanes, |lanes, &four| lanes.merge(four));
            }
            let rest = rest.iter().zip(Local::each(first + (RUN * runs.len()) as u32..u32::MAX));
            rest.map(|(&sum, local)| visit(arrays.vertex(local), sum, rows.row(local)))
                .chain(lanes)
                .fold(R::NEUTRAL, R::merge)
        },
    )
}
