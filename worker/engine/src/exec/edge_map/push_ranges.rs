//! Divides a small push among threads by ranges of vertices.
//!
//! A search in a road map has thousands of steps, each too small to sort its messages into bands. But most arcs there
//! stay within a cluster of nearby numbers. So a thread takes the active vertices of one range, delivers along the arcs
//! that end in it, and leaves the few that stray to the caller. Ranges drift slowly, so their data stays in cache.

use std::ops::Range;

use bytemuck::Pod;

use super::push::spread;
use super::rule::Rule;
use crate::base::Stop;
use crate::exec::columns::{Columns, Window};
use crate::exec::context::Context;
use crate::exec::frontier::{CrossedArcs, Found, Frontier, active_arcs, member_list, total};
use crate::exec::signals::{Signals, broadcast, keep_mirrored};
use crate::exec::vertex::Vertex;
use crate::graph::{ArcBatch, Piece, expand_filtered};
use crate::partition::{Global, Local};

const SAMPLES_EACH: usize = 32;

/// A range of local vertices that starts at a multiple of 64.
struct VertexRange(Range<u32>);

/// What came of one range's active vertices.
struct RangeOutcome<M> {
    signals: Signals<M>,
    strays: Vec<(Local, M)>,
    activated: Vec<Local>,
    size: [u64; 3],
    crossed: Vec<[Local; 2]>,
    all_activated: bool,
}

pub(crate) fn push_by_ranges<C: Columns, M: Pod + Send + Sync>(
    cx: &Context,
    rule: &Rule<
        impl Fn(Vertex, C::Row<'_>) -> M + Sync,
        impl Fn(M, f64) -> M + Sync,
        impl Fn(Vertex, M, C::Row<'_>) -> bool + Sync,
    >,
    from: &Frontier,
    rows: &mut Window<C>,
) -> Result<Found, Stop> {
    let (active, start, sides) = (member_list(cx, from), cx.graph.chunks().start(), cx.graph.sides(rule.view));
    let push = |batch: &mut Box<ArcBatch>, (range, mut rows): (VertexRange, Window<C>)| {
        let locals = range.members(&active);
        let messages: Vec<M> =
            locals.iter().map(|&local| (rule.signal)(rule.arrays.vertex(local), rows.row(local))).collect();
        let globals: Vec<Global> = locals.into_iter().map(|local| start + local).collect();
        let (mut activated, mut strays, mut all_activated) = (Vec::with_capacity(2 * globals.len()), Vec::new(), true);
        let mut crossed = Vec::with_capacity(if rule.notes_arcs { 2 * globals.len() } else { 0 });
        let mut take = |batch: &mut ArcBatch, count: usize| {
            if rule.notes_arcs {
                let arcs = batch.origins.iter().zip(&batch.targets[..count]);
                crossed.extend(arcs.map(|(&origin, &target)| [globals[origin as usize] - start, target]));
            }
            let message =
                |batch: &ArcBatch, at: usize| (rule.along)(messages[batch.origins[at] as usize], batch.weights[at]);
            let count =
                range.keep_within(batch, count, |batch, at| strays.push((batch.targets[at], message(batch, at))));
            all_activated &=
                rule.deliver(rows.reborrow(), count, (|at| batch.targets[at], |at| message(batch, at)), &mut activated);
        };
        for side in sides {
            expand_filtered(
                &side.rows,
                (&globals, &Piece::whole(globals.len())),
                rule.weighted,
                rule.filter,
                batch,
                &mut take,
            );
        }
        crossed.shrink_to_fit();
        RangeOutcome {
            size: rule.arrays.measure(&activated),
            signals: Signals { globals, messages },
            strays,
            activated,
            crossed,
            all_activated,
        }
    };
    let (ranges, mut batches) = (vertex_ranges(cx, &active, active_arcs(cx, from, rule.view) as usize), cx.batches());
    let windows = rows.split(ranges.iter().map(|range| range.0.start));
    let parts = cx.session.map_with(&mut batches, ranges.into_iter().zip(windows), push)?;

    let (mut outbox, mut late, mut has_all_arcs) = (Signals::with_capacity(0), vec![Vec::new()], rule.notes_arcs);
    for RangeOutcome { signals, strays, all_activated, .. } in &parts {
        keep_mirrored(cx, rule.view, signals, &mut outbox);
        has_all_arcs &= all_activated
            & rule.deliver(rows.reborrow(), strays.len(), (|at| strays[at].0, |at| strays[at].1), &mut late[0]);
    }
    broadcast(cx, rule.view, &outbox, &Signals::with_capacity(0), |globals, messages| {
        spread(cx, rule, (globals, messages), rows, &mut batches[0], &mut late).map(drop)
    })?;
    let size = total(late.iter().map(|list| rule.arrays.measure(list)).chain(parts.iter().map(|part| part.size)));
    let (mut lists, parts): (Vec<_>, Vec<_>) = parts.into_iter().map(|part| (part.activated, part.crossed)).unzip();
    lists.append(&mut late);
    let held =
        has_all_arcs.then(|| cx.session.reserve(parts.iter().map(|arcs| 8 * arcs.len() as u64).sum())).transpose()?;
    Ok(Found { lists, size: Some(size), crossed: held.map(|_held| CrossedArcs { parts, _held }) })
}

/// Ranges that cover this rank, with about equal shares of `active`, which has about `arcs` arcs.
fn vertex_ranges(cx: &Context, active: &[Local], arcs: usize) -> Vec<VertexRange> {
    let count = cx.planner.push_ranges(arcs);
    let mut bounds = vec![0];
    if count > 1 && !active.is_empty() {
        let mut sample: Vec<u32> =
            active.iter().map(|local| local.0).step_by(active.len() / (SAMPLES_EACH * count) + 1).collect();
        sample.sort_unstable();
        bounds.extend((1..count).map(|part| sample[part * sample.len() / count] & !63));
        bounds.dedup();
    }
    bounds.push(cx.graph.chunks().len() as u32);
    bounds.windows(2).map(|pair| VertexRange(pair[0]..pair[1])).collect()
}

impl VertexRange {
    #[inline(always)]
    fn has(&self, local: Local) -> bool {
        local.0.wrapping_sub(self.0.start) < self.0.end - self.0.start
    }

    /// Those of `locals` that lie here.
    fn members(&self, locals: &[Local]) -> Vec<Local> {
        let (mut members, mut count) = (vec![Local(0); locals.len()], 0);
        for &local in locals {
            members[count] = local;
            count += usize::from(self.has(local));
        }
        members.truncate(count);
        members
    }

    /// Hands `stray` the place of each of a batch's `count` arcs that ends elsewhere, and takes those out. Returns the
    /// number that are left.
    #[inline]
    fn keep_within(&self, batch: &mut ArcBatch, mut count: usize, mut stray: impl FnMut(&ArcBatch, usize)) -> usize {
        const RUN: usize = 32;
        for first in (0..count).step_by(RUN).rev() {
            let run = first..count.min(first + RUN);
            if batch.targets[run.clone()].iter().fold(true, |all, &target| all & self.has(target)) {
                continue;
            }
            for at in run.rev() {
                if !self.has(batch.targets[at]) {
                    stray(batch, at);
                    count -= 1;
                    batch.replace(at, count);
                }
            }
        }
        count
    }
}
