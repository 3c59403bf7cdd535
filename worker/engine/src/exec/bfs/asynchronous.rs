//! The rest of a deep breadth-first search in a low-degree graph.
//!
//! A level there is too small to share out. So each thread takes a stretch of the frontier and runs on for many levels.
//! Where stretches meet, one may reach a vertex by a detour; the other then lowers its depth and visits it again.
//! Ranks do the same, and tell each other of the vertices at their borders once a round.
//!
//! An atomic update of a depth would cost as much as all else, so threads use plain writes. Now and then one undoes
//! another's lower value. Each therefore keeps the levels that it has passed, and checks them once all have stopped.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::base::{Reduce, Stop, View, atomic_u32, keep_at_front};
use crate::exec::context::Context;
use crate::exec::frontier::{Frontier, member_list};
use crate::exec::signals::{Signals, broadcast, each_mirrored};
use crate::graph::{ArcBatch, Piece, Side, expand};
use crate::partition::{Global, Local};
use crate::plan::Method;
use crate::runtime::vectorised;
use crate::storage::Column;

/// Vertices that were all given one depth, and are yet to be visited.
struct SubFrontier {
    depth: u32,
    locals: Vec<Local>,
}

/// `active` has the value `level`, the greatest so far.
pub(crate) fn asynchronous_bfs(
    cx: &Context,
    view: View,
    active: &Frontier,
    level: u32,
    limit: u32,
    column: &mut Column<u32>,
) -> Result<(), Stop> {
    let (session, tuning, sides) = (cx.session, cx.session.tuning(), cx.graph.sides(view));
    let depths = atomic_u32(column.values_mut(session)?);
    let (mut waiting, mut held) =
        (BTreeMap::from([(level, member_list(cx, active).into_owned())]), session.reserve(0)?);
    let (start, is_alone, mut horizon) = (cx.graph.chunks().start(), session.workers() == 1, level);
    loop {
        let each = waiting.values().map(Vec::len).sum::<usize>() / session.threads();
        let own = [waiting.keys().next().copied().unwrap_or(u32::MAX), each as u32];
        let [least, widest] = session.all_reduce(own, |a, b| [a[0].min(b[0]), a[1].max(b[1])])?;
        if least >= limit {
            return Ok(());
        }
        let levels = cx.planner.levels_alone(widest as usize, horizon - level);
        horizon = limit.min(if is_alone { least } else { least.max(horizon) }.saturating_add(levels));
        let (mut work, mut outbox) = ([0; 2], Signals::with_capacity(0));
        while let Some((depth, mut locals)) =
            waiting.first_entry().filter(|first| *first.key() < horizon).map(|first| first.remove_entry())
        {
            held.resize(8 * waiting.values().chain([&locals]).map(Vec::len).sum::<usize>() as u64)?;
            locals.retain(|&local| depths[local].load(Relaxed) == depth);
            // What has come from other ranks joins in on the way, rather than be overtaken.
            let until = waiting.keys().next().filter(|_| !is_alone).map_or(horizon, |&next| next.min(horizon));
            if locals.len() <= tuning.piece_vertices && session.threads() > 1 {
                // Nearby numbers lie together.
                locals.sort_unstable();
            }
            let fewest = tuning.range_arcs.div_ceil(16);
            let stretches =
                locals.chunks(locals.len().div_ceil(session.threads()).clamp(fewest, tuning.piece_vertices));
            let may_clash = stretches.len() > 1 && session.threads() > 1;
            let ends = session.map_with(&mut cx.batches(), stretches, |batch, stretch| {
                let mut passed = Vec::new();
                let (mut frontier, mut work, mut border) =
                    (SubFrontier { depth, locals: stretch.to_vec() }, [0; 2], Signals::with_capacity(0));
                while frontier.depth < until && (1..=tuning.piece_vertices).contains(&frontier.locals.len()) {
                    if !is_alone {
                        each_mirrored(sides, &frontier.locals, |at| {
                            border.push(start + frontier.locals[at], frontier.depth)
                        });
                    }
                    let (next, arcs) = frontier.next(sides, start, depths, batch);
                    work = [work[0] + frontier.locals.len() as u64, work[1] + arcs as u64];
                    passed.extend(Some(std::mem::replace(&mut frontier, next)).filter(|_| may_clash));
                }
                (frontier, passed, work, border)
            })?;
            session.map(ends.iter().filter(|_| may_clash), |(last, passed, ..)| {
                passed.iter().skip(1).chain([last]).for_each(|level| level.restore(depths))
            })?;
            for (frontier, _, more, border) in ends {
                work = work.merge(more);
                outbox.append(border);
                if !frontier.locals.is_empty() {
                    waiting.entry(frontier.depth).or_default().extend(frontier.locals);
                }
            }
        }
        broadcast(cx, view, &outbox, &Signals::with_capacity(0), |globals, offers| {
            for (&global, &depth) in globals.iter().zip(offers) {
                let targets = sides.iter().flat_map(|side| side.rows.row(global));
                for &target in targets.filter(|&&target| depths[target].fetch_min(depth + 1, Relaxed) > depth + 1) {
                    waiting.entry(depth + 1).or_default().push(target);
                }
            }
            Ok(())
        })?;
        let [vertices, arcs] = session.sums(work)?;
        session.report_step(Method::Asynchronous, vertices, arcs);
    }
}

impl SubFrontier {
    /// The next level, and the number of arcs that were crossed for it.
    fn next(&self, sides: &[Side], start: Global, depths: &[AtomicU32], batch: &mut ArcBatch) -> (Self, usize) {
        let (depth, mut next) = (self.depth + 1, Vec::with_capacity(2 * self.locals.len()));
        let mut sink = |batch: &mut ArcBatch, count: usize| {
            vectorised(
                #[inline(always)]
                || {
                    let (targets, depth, depths) = (&mut batch.targets[..count], depth, depths);
                    let count = keep_at_front(targets, |target| depths[target].load(Relaxed) > depth);
                    // A target may have come twice.
                    let count = keep_at_front(&mut targets[..count], |target| {
                        let before = depths[target].load(Relaxed);
                        depths[target].store(before.min(depth), Relaxed);
                        before > depth
                    });
                    next.extend_from_slice(&targets[..count]);
                },
            )
        };
        let globals: Cow<[Global]> = match start {
            Global(0) => bytemuck::cast_slice(&self.locals).into(),
            _ => self.locals.iter().map(|&local| start + local).collect(),
        };
        let whole = Piece::whole(globals.len());
        let of_side = |side: &Side| {
            vectorised(
                #[inline(always)]
                || expand::<false, false>(&side.rows, &globals, &whole, batch, &mut sink),
            )
        };
        let arcs = sides.iter().map(of_side).sum();
        (Self { depth, locals: next }, arcs)
    }

    /// Lowers the depths that another thread has raised again.
    fn restore(&self, depths: &[AtomicU32]) {
        for &local in self.locals.iter().filter(|&&local| depths[local].load(Relaxed) > self.depth) {
            depths[local].fetch_min(self.depth, Relaxed);
        }
    }
}
