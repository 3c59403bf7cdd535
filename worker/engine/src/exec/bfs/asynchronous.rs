//! The rest of a deep breadth-first search in a low-degree graph, on one rank.
//!
//! A level there is too small to share out. So each thread takes a stretch of the frontier and runs on for many levels.
//! Where stretches meet, one may reach a vertex by a detour; the other then lowers its depth and visits it again.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::base::{Stop, View, atomic_u32, keep_at_front};
use crate::exec::context::Context;
use crate::exec::frontier::{Frontier, member_list};
use crate::graph::{ArcBatch, Piece, Side, expand};
use crate::partition::{Global, Local};
use crate::plan::Method;
use crate::runtime::vectorised;
use crate::storage::Column;

/// The detours of a round grow with the square of its levels.
const MOST_LEVELS: usize = 64;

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
    while let Some((depth, mut locals)) = waiting.pop_first().filter(|&(depth, _)| depth < limit) {
        held.resize(8 * waiting.values().chain([&locals]).map(Vec::len).sum::<usize>() as u64)?;
        locals.retain(|&local| depths[local].load(Relaxed) == depth);
        if locals.len() <= tuning.piece_vertices {
            // Nearby numbers lie together.
            locals.sort_unstable();
        }
        let levels = (tuning.parallel_arcs * session.threads() / locals.len().max(1)).clamp(1, MOST_LEVELS);
        let horizon = limit.min(depth.saturating_add(levels as u32));
        let fewest = tuning.range_arcs.div_ceil(16);
        let stretches = locals.chunks(locals.len().div_ceil(session.threads()).clamp(fewest, tuning.piece_vertices));
        let ends = session.map_with(&mut cx.batches(), stretches, |batch, stretch| {
            let (mut frontier, mut work) = (SubFrontier { depth, locals: stretch.to_vec() }, [0; 2]);
            while frontier.depth < horizon && (1..=tuning.piece_vertices).contains(&frontier.locals.len()) {
                work = [work[0] + frontier.locals.len(), work[1] + frontier.advance(sides, depths, batch)];
            }
            (frontier, work)
        })?;
        let [vertices, arcs] = [0, 1].map(|at| ends.iter().map(|(_, work)| work[at] as u64).sum());
        for (frontier, _) in ends.into_iter().filter(|(frontier, _)| !frontier.locals.is_empty()) {
            waiting.entry(frontier.depth).or_default().extend(frontier.locals);
        }
        session.checkpoint()?;
        session.report_step(Method::Asynchronous, vertices, arcs);
    }
    Ok(())
}

impl SubFrontier {
    /// Moves on by one level, and returns the number of arcs that it crossed.
    fn advance(&mut self, sides: &[Side], depths: &[AtomicU32], batch: &mut ArcBatch) -> usize {
        let (depth, mut next) = (self.depth + 1, Vec::with_capacity(2 * self.locals.len()));
        let mut sink = |batch: &mut ArcBatch, count: usize| {
            vectorised(
                #[inline(always)]
                || {
                    let targets = &mut batch.targets[..count];
                    // Reading first spares most of the atomic writes.
                    let count = keep_at_front(targets, |target| depths[target].load(Relaxed) > depth);
                    let count =
                        keep_at_front(&mut targets[..count], |target| depths[target].fetch_min(depth, Relaxed) > depth);
                    next.extend_from_slice(&targets[..count]);
                },
            )
        };
        // On a rank that is alone the two kinds of number are the same.
        let globals: &[Global] = bytemuck::cast_slice(&self.locals);
        let whole = Piece::whole(self.locals.len());
        let arcs = sides
            .iter()
            .map(|side| {
                vectorised(
                    #[inline(always)]
                    || expand::<false, false>(&side.rows, globals, &whole, batch, &mut sink),
                )
            })
            .sum();
        *self = Self { depth, locals: next };
        arcs
    }
}
