//! Divides a small push among threads by ranges of vertices.
//!
//! A search in a road map has thousands of steps, each too small to sort its messages into bands. But most arcs there
//! stay within a cluster of nearby numbers. So a thread takes the active vertices of one range, delivers along the arcs
//! that end in it, and leaves the few that stray to the caller. Ranges drift slowly, so their data stays in cache.

use std::ops::Range;

use bytemuck::Pod;

use super::{Rule, Signals, Trail};
use crate::Stop;
use crate::graph::{Block, Piece};
use crate::job::columns::Window;
use crate::job::frontier::{Found, total};
use crate::job::{Columns, Frontier, Job, Vertex};

const SAMPLES_EACH: usize = 32;

/// A range of local vertices that starts at a multiple of 64.
struct Territory(Range<u32>);

/// What came of one territory's active vertices.
struct Part<M> {
    signals: Signals<M>,
    strays: Vec<(u32, M)>,
    activated: Vec<u32>,
    size: [u64; 3],
    trail: Vec<[u32; 2]>,
    all_activated: bool,
}

impl Job<'_> {
    pub(super) fn push_in_territories<C: Columns, M: Pod + Send + Sync>(
        &self,
        rule: &Rule<
            impl Fn(Vertex, C::Row<'_>) -> M + Sync,
            impl Fn(M, f64) -> M + Sync,
            impl Fn(Vertex, M, C::Row<'_>) -> bool + Sync,
        >,
        from: &Frontier,
        rows: &mut Window<C>,
    ) -> Result<Found, Stop> {
        let (active, start, sides) = (self.list(from), self.graph.chunks().start(), self.graph.sides(rule.view));
        let push = |block: &mut Box<Block>, (territory, mut rows): (Territory, Window<C>)| {
            let mut globals = territory.members(&active);
            let messages: Vec<M> =
                globals.iter().map(|&local| (rule.signal)(rule.facts.vertex(local), rows.row(local))).collect();
            globals.iter_mut().for_each(|local| *local += start);
            let (mut activated, mut strays, mut all_activated) =
                (Vec::with_capacity(2 * globals.len()), Vec::new(), true);
            let mut trail = Vec::with_capacity(if rule.leaves_trail { 2 * globals.len() } else { 0 });
            let mut take = |block: &mut Block, count: usize| {
                if rule.leaves_trail {
                    let arcs = block.origins.iter().zip(&block.targets[..count]);
                    trail.extend(arcs.map(|(&origin, &target)| [globals[origin as usize] - start, target]));
                }
                let message =
                    |block: &Block, at: usize| (rule.along)(messages[block.origins[at] as usize], block.weights[at]);
                let count = territory
                    .keep_within(block, count, |block, at| strays.push((block.targets[at], message(block, at))));
                all_activated &= rule.deliver(
                    rows.reborrow(),
                    count,
                    (|at| block.targets[at], |at| message(block, at)),
                    &mut activated,
                );
            };
            for side in sides {
                side.rows.expand_filtered(
                    (&globals, &Piece::whole(globals.len())),
                    rule.weighted,
                    rule.filter,
                    block,
                    &mut take,
                );
            }
            trail.shrink_to_fit();
            Part {
                size: rule.facts.measure(&activated),
                signals: Signals { globals, messages },
                strays,
                activated,
                trail,
                all_activated,
            }
        };
        let (territories, mut blocks) = (self.territories(&active, self.arcs(from, rule.view) as usize), self.blocks());
        let windows = rows.split(territories.iter().map(|territory| territory.0.start));
        let parts = self.session.map_with(&mut blocks, territories.into_iter().zip(windows), push)?;

        let (mut outbox, mut late, mut has_trail) = (Signals::with_capacity(0), vec![Vec::new()], rule.leaves_trail);
        for Part { signals, strays, all_activated, .. } in &parts {
            self.keep_mirrored(rule.view, signals, &mut outbox);
            has_trail &= all_activated
                & rule.deliver(rows.reborrow(), strays.len(), (|at| strays[at].0, |at| strays[at].1), &mut late[0]);
        }
        self.broadcast(&outbox, &Signals::with_capacity(0), |globals, messages| {
            self.spread(rule, (globals, messages), rows, &mut blocks[0], &mut late).map(drop)
        })?;
        let size = total(late.iter().map(|list| rule.facts.measure(list)).chain(parts.iter().map(|part| part.size)));
        let (mut lists, parts): (Vec<_>, Vec<_>) = parts.into_iter().map(|part| (part.activated, part.trail)).unzip();
        lists.append(&mut late);
        let held = has_trail
            .then(|| self.session.reserve(parts.iter().map(|arcs| 8 * arcs.len() as u64).sum()))
            .transpose()?;
        Ok(Found { lists, size: Some(size), trail: held.map(|_held| Trail { parts, _held }) })
    }

    /// Territories that cover this rank, with about equal shares of `active`, which has about `arcs` arcs.
    fn territories(&self, active: &[u32], arcs: usize) -> Vec<Territory> {
        let count = self.session.threads().min(arcs / self.session.tuning().territory_arcs).max(1);
        let mut bounds = vec![0];
        if count > 1 && !active.is_empty() {
            let mut sample: Vec<u32> =
                active.iter().copied().step_by(active.len() / (SAMPLES_EACH * count) + 1).collect();
            sample.sort_unstable();
            bounds.extend((1..count).map(|part| sample[part * sample.len() / count] & !63));
            bounds.dedup();
        }
        bounds.push(self.graph.chunks().len() as u32);
        bounds.windows(2).map(|pair| Territory(pair[0]..pair[1])).collect()
    }
}

impl Territory {
    #[inline(always)]
    fn has(&self, local: u32) -> bool {
        local.wrapping_sub(self.0.start) < self.0.end - self.0.start
    }

    /// Those of `locals` that lie here.
    fn members(&self, locals: &[u32]) -> Vec<u32> {
        let (mut members, mut count) = (vec![0; locals.len()], 0);
        for &local in locals {
            members[count] = local;
            count += usize::from(self.has(local));
        }
        members.truncate(count);
        members
    }

    /// Hands `stray` the place of each of a block's `count` arcs that ends elsewhere, and takes those out. Returns the
    /// number that are left.
    #[inline]
    fn keep_within(&self, block: &mut Block, mut count: usize, mut stray: impl FnMut(&Block, usize)) -> usize {
        const RUN: usize = 32;
        for first in (0..count).step_by(RUN).rev() {
            let run = first..count.min(first + RUN);
            if block.targets[run.clone()].iter().fold(true, |all, &target| all & self.has(target)) {
                continue;
            }
            for at in run.rev() {
                if !self.has(block.targets[at]) {
                    stray(block, at);
                    count -= 1;
                    block.replace(at, count);
                }
            }
        }
        count
    }
}
