//! Lets the vertices of one chunk choose their communities, one after another.

use std::hint::select_unpredictable;
use std::mem::take;
use std::ops::Range;
use std::sync::atomic::{AtomicU8, AtomicU32, Ordering::Relaxed};

use bytemuck::{Pod, Zeroable};

use gemel_engine::prefetch;

use super::level::Level;
use super::tally::{Cells, Tally};

/// The community of a vertex without any weight, which stays alone.
pub const NONE: u32 = u32::MAX;
/// A longer row is first checked for whether any other community could win.
const SHORT_ROW: usize = 6;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Move {
    pub vertex: u32,
    pub to: u32,
    /// The weight of its arcs into the new community, less that of those into the old.
    pub closer_by: f64,
}

/// What threads share in a round.
#[derive(Clone, Copy)]
pub struct Round<'a> {
    /// For each vertex, its community as the round began; and then, for each, the one that its own chunk knows of.
    pub communities: &'a [AtomicU32],
    /// As the round began. The last is that of no community.
    pub volumes: &'a [f64],
    pub degrees: &'a [f64],
    /// Who chooses in this sweep, and who in the next if there may be one.
    pub stirred: (&'a [u8], Option<&'a [AtomicU8]>),
    pub is_first_sweep: bool,
    /// Whether what a vertex reads is unlikely to be in cache.
    pub is_scattered: bool,
    pub bounds: Option<&'a [u32]>,
    /// The resolution over the total weight.
    pub repulsion: f64,
}

impl Round<'_> {
    /// The moves of one chunk, and the vertices and arcs that it looked at.
    pub fn go_through(self, level: &impl Level, chunk: Range<u32>, tally: &mut Tally) -> (Vec<Move>, [u64; 2]) {
        match tally.as_array() {
            Some(cells) => self.choose(level, chunk, cells),
            None => self.choose(level, chunk, tally),
        }
    }

    #[inline(never)]
    fn choose<L: Level, C: Cells<[f64; 2]> + ?Sized>(
        self,
        level: &L,
        chunk: Range<u32>,
        cells: &mut C,
    ) -> (Vec<Move>, [u64; 2]) {
        let (mut vertices, mut count) = (vec![0; chunk.len()], 0);
        for (vertex, &stirred) in chunk.clone().zip(&self.stirred.0[chunk.start as usize..]) {
            vertices[count] = vertex;
            count += usize::from(stirred > 0);
        }
        let ((known, own), len) = (self.communities.split_at(self.degrees.len()), chunk.end - chunk.start);
        chunk.clone().for_each(|vertex| own[vertex as usize].store(known[vertex as usize].load(Relaxed), Relaxed));
        let (mut moves, mut arcs, mut buffer) = (Vec::with_capacity(count), 0, Vec::new());
        let (nowhere, unheard) = (self.volumes.len() as u32 - 1, AtomicU8::new(0));
        for (at, &vertex) in vertices[..count].iter().enumerate() {
            if self.is_scattered
                && let Some(&coming) = vertices[..count].get(at + 1)
            {
                level.neighbours(coming).iter().take(64).for_each(|&other| prefetch(known, other as usize));
            }
            let neighbours = level.neighbours(vertex);
            let (home, degree) = (own[vertex as usize].load(Relaxed), self.degrees[vertex as usize]);
            let at_home = self.volumes[home as usize] + cells.peek(home)[1];
            if self.bounds.is_some() && at_home != degree {
                continue;
            }
            if buffer.len() < neighbours.len() {
                buffer.resize(2 * neighbours.len(), 0);
            }
            // All are read before any cell is written, so that their cache misses overlap.
            let around = &mut buffer[..neighbours.len()];
            for (community, &other) in around.iter_mut().zip(neighbours) {
                let view = select_unpredictable(other.wrapping_sub(chunk.start) < len, known.len(), 0);
                *community = self.communities[view + other as usize].load(Relaxed);
            }
            if level.has_loop(vertex)
                && let Ok(at) = neighbours.binary_search(&vertex)
            {
                around[at] = nowhere;
            }
            if let Some(bounds) = self.bounds {
                let bound = bounds[vertex as usize];
                for (community, &other) in around.iter_mut().zip(neighbours) {
                    *community = select_unpredictable(bounds[other as usize] == bound, *community, nowhere);
                }
            }
            arcs += neighbours.len() as u64;
            let pull = self.repulsion * degree;
            let cost_of_staying = pull * (at_home - degree) - 1e-12 * degree;
            if neighbours.len() > SHORT_ROW && !self.is_first_sweep {
                let [within, beyond] = level.weight_by(vertex, around, home);
                if beyond <= within - cost_of_staying {
                    continue;
                }
            }
            if self.is_scattered {
                for &community in around.iter().take(64) {
                    cells.prefetch(community);
                    prefetch(self.volumes, community as usize);
                }
            }
            // Whole numbers are quicker to add to one cell again and again, so a cell's bits count the arcs.
            let weight_of = |tally: f64| if L::IS_WEIGHTED { tally } else { tally.to_bits() as i64 as f64 };
            if L::IS_WEIGHTED {
                around.iter().zip(level.weights(vertex)).for_each(|(&other, weight)| cells.at(other)[0] += weight);
            } else {
                in_fours(
                    around,
                    #[inline(always)]
                    |other| {
                        let [count, _] = cells.at(other);
                        *count = f64::from_bits(count.to_bits() + 1);
                    },
                );
            }
            let within = weight_of(take(&mut cells.at(home)[0]));
            cells.clear(nowhere);
            // The bits of positive reals are in their order, and compare in one cycle.
            let (staying, mut best) = (within - cost_of_staying, (0, home, 0));
            in_fours(
                around,
                #[inline(always)]
                |other| {
                    let [tally, change] = cells.at(other);
                    let (tally, volume) = (take(tally), self.volumes[other as usize] + *change);
                    let gain = (weight_of(tally) - pull * volume - staying).to_bits() as i64;
                    let is_better = (gain > best.0) & (tally.to_bits() > 0);
                    best = select_unpredictable(is_better, (gain, other, tally.to_bits()), best);
                },
            );
            if C::IS_HASHED {
                for &other in around.iter().chain([&home]) {
                    if cells.peek(other)[1] == 0.0 {
                        cells.clear(other);
                    }
                }
            }
            let to = best.1;
            if to != home {
                own[vertex as usize].store(to, Relaxed);
                cells.at(home)[1] -= degree;
                cells.at(to)[1] += degree;
                moves.push(Move { vertex, to, closer_by: weight_of(f64::from_bits(best.2)) - within });
                let Some(next) = self.stirred.1 else { continue };
                // One that is in the new community, or is yet to choose in this chunk, need not be told.
                let later = if self.is_first_sweep { chunk.end - vertex } else { 0 };
                for (community, &other) in around.iter_mut().zip(neighbours) {
                    let is_told = (other.wrapping_sub(vertex) >= later) & (*community != to);
                    *community = select_unpredictable(is_told, other, u32::MAX);
                }
                in_fours(around, |other| {
                    select_unpredictable(other == u32::MAX, &unheard, &next[(other as usize).min(next.len() - 1)])
                        .store(1, Relaxed)
                });
            }
        }
        for &Move { vertex, to, .. } in &moves {
            cells.clear(known[vertex as usize].load(Relaxed));
            cells.clear(to);
        }
        (moves, [count as u64, arcs])
    }
}

/// Reads four `items` before it visits any. Otherwise each read may wait to learn where the store before it goes.
#[inline(always)]
fn in_fours(items: &[u32], mut visit: impl FnMut(u32)) {
    let (fours, rest) = items.as_chunks::<4>();
    for &[a, b, c, d] in fours {
        visit(a);
        visit(b);
        visit(c);
        visit(d);
    }
    for &item in rest {
        visit(item);
    }
}
