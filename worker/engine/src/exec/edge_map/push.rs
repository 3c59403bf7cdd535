//! A sparse step. A large one sorts its messages by band of targets first, so that
//! each slot has its row to itself without atomics.

use std::sync::atomic::Ordering::Relaxed;

use bytemuck::Pod;

use super::rule::Rule;
use crate::base::Stop;
use crate::exec::columns::{Columns, Window};
use crate::exec::context::Context;
use crate::exec::frontier::{Found, Frontier, Locals, active_arcs};
use crate::exec::signals::{Signals, broadcast, keep_mirrored};
use crate::exec::vertex::Vertex;
use crate::exec::vertex_map::in_pieces;
use crate::graph::{ArcBatch, Csr, Piece, cut_rows, expand_filtered};
use crate::partition::{Global, Local};
use crate::plan::band_bytes;

/// Returns the vertices that were activated. With `is_asynchronous` those push in turn, for as long as they are few.
pub(crate) fn push<C: Columns, M: Pod + Send + Sync>(
    cx: &Context,
    rule: &Rule<
        impl Fn(Vertex, C::Row<'_>) -> M + Sync,
        impl Fn(M, f64) -> M + Sync,
        impl Fn(Vertex, M, C::Row<'_>) -> bool + Sync,
    >,
    from: &Frontier,
    rows: &mut Window<C>,
    is_asynchronous: bool,
) -> Result<Found, Stop> {
    let mut crossed = active_arcs(cx, from, rule.view) as usize;
    let start = cx.graph.chunks().start();
    let signals_of = |mut rows: Window<C>, locals: Locals| {
        let mut signal = |local: Local| (rule.signal)(rule.arrays.vertex(local), rows.row(local));
        if let Locals::List(list) = locals {
            let messages = list.iter().map(|&local| signal(local)).collect();
            return Signals { globals: list.iter().map(|&local| start + local).collect(), messages };
        }
        let mut signals = Signals::with_capacity(0);
        locals.for_each(|local| signals.push(start + local, signal(local)));
        signals
    };
    let mut pieces = in_pieces(cx, from, rows, signals_of)?.into_iter();
    let mut signals = pieces.next().unwrap_or(Signals::with_capacity(0));
    pieces.for_each(|piece| signals.append(piece));
    let _held = cx.session.reserve((signals.globals.len() * (4 + size_of::<M>())) as u64)?;

    let (mut outbox, mut batch, mut activated) = (Signals::with_capacity(0), ArcBatch::new(), vec![Vec::new()]);
    keep_mirrored(cx, rule.view, &signals, &mut outbox);

    while is_asynchronous && cx.planner.cascades_alone(crossed) && !signals.globals.is_empty() {
        crossed += spread(cx, rule, (&signals.globals, &signals.messages), rows, &mut batch, &mut activated)?;
        let next = activated.concat();
        activated.truncate(1);
        activated[0].clear();
        next.iter().for_each(|&local| rule.activated.0[local.index() / 64].store(0, Relaxed));
        signals = signals_of(rows.reborrow(), Locals::List(&next));
        keep_mirrored(cx, rule.view, &signals, &mut outbox);
    }
    broadcast(cx, rule.view, &outbox, &signals, |globals, messages| {
        spread(cx, rule, (globals, messages), rows, &mut batch, &mut activated).map(drop)
    })?;
    Ok(activated.into())
}

/// Delivers signals along the arcs that this rank has for them. Returns their number.
#[inline(never)]
pub(crate) fn spread<C: Columns, M: Pod + Send + Sync>(
    cx: &Context,
    rule: &Rule<impl Sync, impl Fn(M, f64) -> M + Sync, impl Fn(Vertex, M, C::Row<'_>) -> bool + Sync>,
    (globals, messages): (&[Global], &[M]),
    rows: &mut Window<C>,
    batch: &mut ArcBatch,
    activated: &mut Vec<Vec<Local>>,
) -> Result<usize, Stop> {
    let (session, tuning) = (cx.session, cx.session.tuning());
    let mut crossed = 0;
    for side in cx.graph.sides(rule.view) {
        let pieces = cut_rows(&side.rows, globals, tuning.piece_arcs);
        if cx.planner.sorts_into_bands(pieces.len() * tuning.piece_arcs) {
            crossed += pieces.len() * tuning.piece_arcs;
            spread_by_bands(cx, rule, (&side.rows, globals, messages), &pieces, rows, activated)?;
            continue;
        }
        for piece in &pieces {
            crossed += expand_filtered(
                &side.rows,
                (globals, piece),
                rule.weighted,
                rule.filter,
                batch,
                &mut |batch, count| {
                    let message = |at: usize| (rule.along)(messages[batch.origins[at] as usize], batch.weights[at]);
                    rule.deliver(rows.reborrow(), count, (|at| batch.targets[at], message), &mut activated[0]);
                },
            );
            // Polling may give the processor away, which must not happen for each link of a chain.
            if pieces.len() > 1 {
                session.keep_up()?;
            }
        }
    }
    Ok(crossed)
}

fn spread_by_bands<C: Columns, M: Pod + Send + Sync>(
    cx: &Context,
    rule: &Rule<impl Sync, impl Fn(M, f64) -> M + Sync, impl Fn(Vertex, M, C::Row<'_>) -> bool + Sync>,
    (arcs, globals, messages): (&Csr, &[Global], &[M]),
    pieces: &[Piece],
    rows: &mut Window<C>,
    activated: &mut Vec<Vec<Local>>,
) -> Result<(), Stop> {
    let (session, bands) = (cx.session, &cx.graph.sides(rule.view.reversed())[0].bands);
    // A bin may have twice the room that it fills.
    let piece_bytes = 2 * session.tuning().piece_arcs * size_of::<(Local, M)>();
    let at_once = (band_bytes(cx.graph.chunks().len()) / piece_bytes).max(session.threads());
    let _held = session.reserve((at_once.min(pieces.len()) * piece_bytes) as u64)?;
    let mut threads = session.per_thread(|| (ArcBatch::new(), vec![Vec::<(Local, M)>::new(); bands.len()]));
    for round in pieces.chunks(at_once) {
        session.parallel_with(round.len(), &mut threads, |(batch, bins), at| {
            expand_filtered(arcs, (globals, &round[at]), rule.weighted, rule.filter, batch, &mut |batch, count| {
                let (band_of, bins) = (bands.finder(), &mut bins[..]);
                for ((&target, &origin), &weight) in
                    batch.targets[..count].iter().zip(&batch.origins).zip(&batch.weights)
                {
                    bins[band_of(target.0)].push((target, (rule.along)(messages[origin as usize], weight)));
                }
            });
        })?;
        let windows = rows.split((0..bands.len()).map(|band| bands.range(band).start));
        let lists = session.map(windows.into_iter().enumerate(), |(band, mut rows)| {
            let mut activated = Vec::new();
            for bin in threads.iter().flat_map(|thread| thread.1[band].chunks(1024)) {
                rule.deliver(rows.reborrow(), bin.len(), (|at| bin[at].0, |at| bin[at].1), &mut activated);
            }
            activated
        })?;
        activated.extend(lists.into_iter().filter(|list| !list.is_empty()));
        threads.iter_mut().flat_map(|thread| &mut thread.1).for_each(Vec::clear);
    }
    Ok(())
}
