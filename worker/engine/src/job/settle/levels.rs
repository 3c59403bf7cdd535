//! Breadth-first search that pushes small levels, and for large ones lets each open vertex look for one parent.
//!
//! After Beamer, Asanović and Patterson, "Direction-Optimizing Breadth-First Search".

use std::any::Any;

use crate::Stop;
use crate::fleet::Direction;
use crate::fleet::payload::{bytes_of, items_of};
use crate::graph::{Block, LOW_DEGREE, Piece, Rows, View};
use crate::job::edges::Signals;
use crate::job::frontier::{Members, total};
use crate::job::propagate::Flow;
use crate::job::{Column, Frontier, Job, Scalar};
use crate::memory::{Bitmap, has, ones, prefetch};
use crate::sifting::keep_at_front;

/// After this many levels of at most `NARROW_VERTICES`, a fleet stops waiting for each one.
const NARROW_LEVELS: u32 = 64;
const NARROW_VERTICES: u64 = 4;

impl Job<'_> {
    /// `active` has the value `level`, the greatest so far. Returns the vertices that are left to another method.
    pub(super) fn settle_levels<T: Scalar>(
        &self,
        search: Flow<T>,
        mut active: Frontier,
        column: &mut Column<T>,
        mut level: T,
    ) -> Result<Frontier, Stop> {
        let (session, view) = (self.session, search.view);
        let mut seen = self.bitmap_of(column.few.keys())?;
        let incoming = self.graph.sides(view.reversed());
        let reachable =
            (0..seen.len()).map(|at| incoming.iter().fold(0, |word, side| word | side.connected[at]).count_ones());
        let [mut open] = session.sums([reachable.map(u64::from).sum()])?;
        let (mut open_arcs, mut narrow) = (self.graph.arcs_of(view), 0);
        let suits_waves =
            session.workers() == 1 && session.threads() > 1 && self.graph.arcs <= LOW_DEGREE * self.vertex_count();
        let deep = level.real() + session.tuning().deep_levels;
        while !active.is_empty() && narrow < NARROW_LEVELS {
            if let Some(depths) =
                (column as &mut dyn Any).downcast_mut().filter(|_| suits_waves && level.real() >= deep)
            {
                self.settle_waves(view, &active, level.real() as u32, search.limit.real() as u32, depths)?;
                return self.frontier(&[]);
            }
            let values = column.values_mut(session)?;
            level = search.along.apply(level, 1.0);
            if level > search.limit {
                return self.frontier(&[]);
            }
            let arcs = self.arcs(&active, view);
            open = open.saturating_sub(active.len());
            open_arcs = open_arcs.saturating_sub(self.arcs(&active, view.reversed()));
            // An open vertex reads arcs until one is active, or it has no more.
            let looks = open_arcs.min(open.saturating_mul((open_arcs + arcs) / arcs.max(1)));
            let (direction, next) = match 2 * open + looks + self.vertex_count() / 16 < arcs {
                true => (Direction::Dense, self.pull_level(view, &active, &mut seen, values, level)?),
                false => (Direction::Sparse, self.push_level(view, &active, &mut seen, values, level)?),
            };
            session.report_step(direction, active.len(), arcs);
            active = next;
            narrow = if active.len() <= NARROW_VERTICES { narrow + 1 } else { 0 };
        }
        Ok(active)
    }

    fn push_level<T: Scalar>(
        &self,
        view: View,
        active: &Frontier,
        seen: &mut Bitmap,
        values: &mut [T],
        level: T,
    ) -> Result<Frontier, Stop> {
        let (session, tuning, start) = (self.session, self.session.tuning(), self.graph.chunks().start());
        let globals: Vec<u32> = self.list(active).iter().map(|local| start + local).collect();
        let (own, mut outbox) = (Signals { messages: vec![(); globals.len()], globals }, Signals::with_capacity(0));
        self.keep_mirrored(view, &own, &mut outbox);
        let arcs = self.arcs(active, view) as usize;
        if arcs <= tuning.parallel_arcs || (session.threads() == 1 && arcs <= 16 * tuning.parallel_arcs) {
            // Too little work for each vertex to repay dividing it into territories.
            let (mut found, block) = (Vec::with_capacity(arcs), &mut self.blocks()[0]);
            self.broadcast(&outbox, &own, |globals, _| {
                for side in self.graph.sides(view) {
                    side.rows.expand::<false, false>(globals, &Piece::whole(globals.len()), block, |block, arcs| {
                        let count = keep_unreached(&mut block.targets[..arcs], values, level);
                        found.extend_from_slice(&block.targets[..count]);
                    });
                }
                Ok(())
            })?;
            found.iter().for_each(|&local| seen.insert(local));
            return self.frontier_of(vec![found]);
        }

        // Each thread marks a bitmap of its own where that is cheap, since a shared one would bounce between cores.
        let words = seen.len();
        if arcs >= words * session.threads() {
            let copies =
                (0..session.threads()).map(|_| Ok((Block::new(), Bitmap::copy_of(session.budget(), seen)?).into()));
            let mut threads = copies.collect::<Result<Vec<_>, Stop>>()?;
            self.broadcast(&outbox, &own, |globals, _| {
                self.graph.sides(view).iter().try_for_each(|side| {
                    let pieces = side.rows.cut(globals, tuning.piece_arcs);
                    session.parallel_with(pieces.len(), &mut threads, |(block, marks), at| {
                        let marks = &mut **marks;
                        side.rows.expand::<false, false>(globals, &pieces[at], block, |block, arcs| {
                            block.targets[..arcs]
                                .iter()
                                .for_each(|&target| marks[target as usize / 64] |= 1 << (target % 64));
                        });
                    })
                })
            })?;
            let mut reached = threads.swap_remove(0).into_inner().1;
            for thread in &threads {
                reached.iter_mut().zip(thread.1.iter()).for_each(|(word, more)| *word |= more);
            }
            return self.admit(reached, seen, values, level);
        }
        let (mut threads, seen) = (session.per_thread(|| (Block::new(), Vec::new())), seen.shared());
        self.broadcast(&outbox, &own, |globals, _| {
            self.graph.sides(view).iter().try_for_each(|side| {
                let pieces = side.rows.cut(globals, tuning.piece_arcs / 4);
                session.parallel_with(pieces.len(), &mut threads, |(block, found), at| {
                    side.rows.expand::<false, false>(globals, &pieces[at], block, |block, arcs| {
                        found.extend(block.targets[..arcs].iter().filter(|&&target| seen.claim(target)));
                    });
                })
            })
        })?;
        let found: Vec<Vec<u32>> = threads.into_iter().map(|thread| thread.into_inner().1).collect();
        found.iter().flatten().for_each(|&local| values[local as usize] = level);
        self.frontier_of(found)
    }

    /// Each rank's bitmap goes round the ring, so that no rank looks for a parent that an earlier one has found.
    fn pull_level<T: Scalar>(
        &self,
        view: View,
        active: &Frontier,
        seen: &mut Bitmap,
        values: &mut [T],
        level: T,
    ) -> Result<Frontier, Stop> {
        let (session, chunks, link) = (self.session, self.graph.chunks(), &self.session.link);
        let size = session.tuning().piece_vertices / 64;
        let mut held = Bitmap::copy_of(session.budget(), seen)?;
        self.with_bits(active, |active| {
            let Some(active) = active else { return Err(Stop::internal("a search has no level of all vertices")) };
            for owner in [session.rank()].into_iter().chain(link.behind()) {
                for side in self.graph.sides(view.reversed()) {
                    let first = chunks.words(owner).start;
                    let pieces = held.chunks_mut(size).enumerate();
                    session.map(pieces, |(at, words)| find_parents(&side.rows, active, first + at * size, words))?;
                }
                if let (Some(next), Some(previous)) = (link.ahead().next(), link.behind().next()) {
                    link.close(next, bytes_of(&held));
                    held = Bitmap::copy_of(session.budget(), &items_of(&link.only(previous)?))?;
                    link.flush();
                }
            }
            Ok(())
        })?;
        self.admit(held, seen, values, level)
    }

    /// Makes the next level of the vertices in `reached` that were not `seen`.
    fn admit<T: Scalar>(
        &self,
        mut reached: Bitmap,
        seen: &mut Bitmap,
        values: &mut [T],
        level: T,
    ) -> Result<Frontier, Stop> {
        let (session, facts) = (self.session, &self.facts);
        let size = session.tuning().piece_vertices / 64;
        let pieces = reached.chunks_mut(size).zip(seen.chunks_mut(size)).zip(values.chunks_mut(64 * size)).enumerate();
        let sizes = session.map(pieces, |(piece, ((reached, seen), values))| {
            let mut found = Vec::new();
            for (at, (reached, seen)) in reached.iter_mut().zip(seen).enumerate() {
                (*reached, *seen) = (*reached & !*seen, *reached | *seen);
                found.extend(ones(piece * size + at, *reached));
            }
            found.iter().for_each(|&local| values[local as usize - piece * size * 64] = level);
            facts.measure(&found)
        })?;
        Ok(Frontier { members: Members::Bits(reached), size: session.sums(total(sizes))? })
    }
}

/// Gives `level` to the `targets` that have no value, moves them to the front, and returns their number.
#[inline(never)]
fn keep_unreached<T: Scalar>(targets: &mut [u32], values: &mut [T], level: T) -> usize {
    targets.iter().for_each(|&target| prefetch(values, target as usize));
    keep_at_front(targets, |target| {
        let value = &mut values[target as usize];
        let is_new = level < *value;
        *value = std::hint::select_unpredictable(is_new, level, *value);
        is_new
    })
}

/// Adds to `seen`, whose first word is number `first`, the rows that have an `active` neighbour.
fn find_parents(rows: &Rows, active: &[u64], first: usize, seen: &mut [u64]) {
    // The first neighbour is the greatest hub, and these lie in sequence: try it before touching any row.
    let mut undecided = Vec::new();
    for (word, seen) in (first..).zip(seen.iter_mut()) {
        let open = rows.present[word] & !*seen;
        let found = match rows.first_of_word(word) {
            Some(firsts) if open.count_ones() > 32 => {
                firsts.iter().rev().fold(0, |bits, &first| bits << 1 | u64::from(has(active, first)))
            }
            _ => ones(word, open).fold(0, |bits, row| bits | u64::from(has(active, rows.first(row))) << (row % 64)),
        };
        *seen |= found & open;
        undecided.extend(ones(word, open & !found));
    }
    for (at, &row) in undecided.iter().enumerate() {
        rows.prefetch_ahead(&undecided, at);
        // Several at a time, so that the branch is easier to guess.
        let mut groups = rows.row(row)[1..].chunks(8);
        let found = groups.any(|group| group.iter().fold(false, |found, &neighbour| found | has(active, neighbour)));
        seen[row as usize / 64 - first] |= u64::from(found) << (row % 64);
    }
}
