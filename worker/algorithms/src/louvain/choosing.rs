//! Lets the vertices of one chunk choose their communities, one after another.

use std::hint::select_unpredictable;
use std::mem::take;
use std::ops::Range;
use std::sync::atomic::{AtomicU8, AtomicU32, Ordering::Relaxed};

use bytemuck::{Pod, Zeroable};

use gemel_engine::prefetch;

use super::level::Level;
use super::tally::{Cells, Tally};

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
            around.iter().zip(level.weights(vertex)).for_each(|(&community, weight)| cells.at(community)[0] += weight);
            let within = take(&mut cells.at(home)[0]);
            cells.clear(nowhere);
            // The bits of positive reals are in their order, and compare in one cycle.
            let (staying, mut best) = (within - cost_of_staying, (0, home, 0));
            for &other in &*around {
                let [weight, change] = cells.at(other);
                let (weight, volume) = (take(weight), self.volumes[other as usize] + *change);
                let gain = (weight - pull * volume - staying).to_bits() as i64;
                best = select_unpredictable(
                    (gain > best.0) & (weight.to_bits() > 0),
                    (gain, other, weight.to_bits()),
                    best,
                );
            }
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
                moves.push(Move { vertex, to, closer_by: f64::from_bits(best.2) - within });
                let Some(next) = self.stirred.1 else { continue };
                // One that is in the new community, or is yet to choose in this chunk, need not be told.
                let later = if self.is_first_sweep { chunk.end - vertex } else { 0 };
                for (&other, &community) in neighbours.iter().zip(&*around) {
                    let is_told = (other.wrapping_sub(vertex) >= later) & (community != to);
                    select_unpredictable(is_told, &next[other as usize], &unheard).store(1, Relaxed);
                }
            }
        }
        for &Move { vertex, to, .. } in &moves {
            cells.clear(known[vertex as usize].load(Relaxed));
            cells.clear(to);
        }
        (moves, [count as u64, arcs])
    }
}
