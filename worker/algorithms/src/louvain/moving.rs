//! Moves the vertices of one level between communities while that raises the modularity.
//!
//! The vertices are cut into chunks of neighbouring numbers. A thread goes through a chunk in order and sees its own
//! moves at once, but those of other chunks only after the round, when every rank applies all of them in one order. So
//! the outcome does not depend on timing. Only a vertex with a neighbour that has moved away chooses again. After Sahu,
//! "GVE-Louvain: Fast Louvain Algorithm for Community Detection in Shared Memory Setting".

use std::ops::Range;
use std::sync::atomic::{AtomicU8, AtomicU32, Ordering::Relaxed};

use bytemuck::{Pod, Zeroable};
use gemel_engine::{Array, Job, Stop};

use super::level::{Level, PIECE_VERTICES};
use super::tally::Tally;

/// The community of a vertex without any weight, which stays alone.
pub const NONE: u32 = u32::MAX;
/// In more rounds a vertex knows of more moves, and the threads wait for each other more often.
const ROUNDS: usize = 24;
const CHUNKS_PER_THREAD: usize = 4;
const MOST_SWEEPS: usize = 32;
const SHORT_ROW: usize = 4;

/// How well a community suits a vertex, which one it is, and the weight of the arcs into it.
type Choice = (f64, u32, f64);

pub struct Communities {
    /// Numbered from 0 without gaps.
    pub of_vertex: Array<u32>,
    pub count: usize,
    pub merged_any: bool,
    /// False if the sweeps ran out while they still paid.
    pub converged: bool,
}

pub struct Goal {
    pub resolution: f64,
    /// A sweep that adds less modularity than this is the last.
    pub tolerance: f64,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Move {
    vertex: u32,
    to: u32,
    /// The weight of its arcs into the new community, less that of those into the old.
    closer_by: f64,
}

/// What threads share in a round.
#[derive(Clone, Copy)]
struct Round<'a> {
    /// For each vertex, its community as all know it, and as its own chunk does.
    communities: &'a [[AtomicU32; 2]],
    volumes: &'a [f64],
    degrees: &'a [f64],
    /// Who chooses in this sweep, and who in the next.
    stirred: (&'a [u8], &'a [AtomicU8]),
    is_first_sweep: bool,
    bounds: Option<&'a [u32]>,
    total: f64,
    resolution: f64,
}

/// Where the vertices of a level start.
#[derive(Clone, Copy)]
pub enum Start<'a> {
    Alone,
    /// In these communities, each named by the number of any vertex.
    In(&'a [u32]),
    /// Alone. Each may then make one move, within its own of these bounds, unless another has joined it.
    AloneWithin(&'a [u32]),
}

pub fn communities(
    job: &Job,
    level: &impl Level,
    (degrees, total): (&[f64], f64),
    start: Start,
    goal: &Goal,
    tallies: &mut [Tally],
    random: &mut fastrand::Rng,
) -> Result<Communities, Stop> {
    let limit = level.limit();
    let (mut pairs, mut volumes) = (job.array::<u32>(2 * limit)?, job.array::<f64>(limit)?);
    let pieces = pairs.as_chunks_mut::<2>().0.chunks_mut(PIECE_VERTICES).zip(volumes.chunks_mut(PIECE_VERTICES));
    job.parallel(tallies, pieces.zip((0..).step_by(PIECE_VERTICES)), |_, ((pairs, volumes), first)| {
        pairs.iter_mut().zip(first as u32..).for_each(|(pair, vertex)| *pair = [vertex; 2]);
        volumes.copy_from_slice(&degrees[first..][..volumes.len()]);
    })?;
    let (is_cold, bounds) =
        (!matches!(start, Start::In(_)), if let Start::AloneWithin(bounds) = start { Some(bounds) } else { None });
    if let Start::In(start) = start {
        volumes.fill(0.0);
        for ((pair, &community), degree) in pairs.as_chunks_mut::<2>().0.iter_mut().zip(start.iter()).zip(degrees) {
            *pair = [community; 2];
            volumes[community as usize] += degree;
        }
    }
    let (communities, per_round) = (pairs.shared().as_chunks().0, CHUNKS_PER_THREAD * tallies.len());
    let mut chunks = cut(level, ROUNDS * per_round);
    random.shuffle(&mut chunks);
    let (mut stirred, mut next, mut converged) = (job.array::<u8>(limit)?, job.array::<u8>(limit)?, false);
    stirred.fill(1);
    for sweep in 0..MOST_SWEEPS {
        let (mut gain, mut work) = (0.0, [0; 2]);
        for chunks in chunks.chunks(per_round) {
            let round = Round {
                communities,
                volumes: &volumes,
                degrees,
                stirred: (&stirred, next.shared()),
                is_first_sweep: is_cold && sweep == 0,
                bounds,
                total,
                resolution: goal.resolution,
            };
            let outcomes =
                job.parallel(tallies, chunks, |tally, chunk| round.go_through(level, chunk.clone(), tally))?;
            let mut moves: Vec<Vec<Move>> = Vec::new();
            for (own, [vertices, arcs]) in outcomes {
                moves.push(own);
                work = [work[0] + vertices, work[1] + arcs];
            }
            if job.ranks() > 1 {
                moves = vec![job.gather(&moves.concat())?];
            }
            for &Move { vertex, to, closer_by } in moves.iter().flatten() {
                let ([known, own], degree) = (&communities[vertex as usize], degrees[vertex as usize]);
                let (from, joined) = (known.load(Relaxed), volumes[to as usize]);
                let more =
                    closer_by - goal.resolution * (degree / total) * (joined - (volumes[from as usize] - degree));
                // A community that has lost the neighbours is not joined, so two lone vertices do not swap.
                let pays =
                    more > 0.0 && joined > closer_by / 2.0 && (bounds.is_none() || volumes[from as usize] == degree);
                [known, own].into_iter().for_each(|community| community.store(if pays { to } else { from }, Relaxed));
                if pays {
                    volumes[from as usize] -= degree;
                    volumes[to as usize] += degree;
                    gain += more;
                }
            }
        }
        job.end_step(work[0], work[1])?;
        converged = bounds.is_some() || gain <= goal.tolerance * total / 2.0;
        if converged {
            break;
        }
        std::mem::swap(&mut stirred, &mut next);
        next.fill(0);
        job.merge(&mut stirred, |a, b| a | b)?;
    }
    renumber(job, pairs.as_chunks().0, degrees, converged)
}

/// `count` ranges of this rank's vertices, of about equal work. Some may be empty.
fn cut(level: &impl Level, count: usize) -> Vec<Range<u32>> {
    let own = level.own();
    let step = (own.len() / (64 * count)).max(1);
    let work = |vertex: u32| level.neighbours(vertex).len() + 4;
    let (total, mut done, mut bounds) = (own.clone().step_by(step).map(work).sum::<usize>(), 0, vec![own.start]);
    for vertex in own.clone().step_by(step) {
        if done * count >= total * bounds.len() {
            bounds.push(vertex);
        }
        done += work(vertex);
    }
    bounds.resize(count + 1, own.end);
    bounds.windows(2).map(|pair| pair[0]..pair[1]).collect()
}

impl Round<'_> {
    /// The moves of one chunk, and the vertices and arcs that it looked at.
    fn go_through(self, level: &impl Level, chunk: Range<u32>, tally: &mut Tally) -> (Vec<Move>, [u64; 2]) {
        let (mut moves, mut work, mut around) = (Vec::new(), [0; 2], Vec::new());
        let community_of = |vertex: u32| {
            let is_own = vertex.wrapping_sub(chunk.start) < chunk.end - chunk.start;
            self.communities[vertex as usize][usize::from(is_own)].load(Relaxed)
        };
        let (mut vertices, mut count) = (vec![0; chunk.len()], 0);
        for (vertex, &stirred) in chunk.clone().zip(&self.stirred.0[chunk.start as usize..]) {
            vertices[count] = vertex;
            count += usize::from(stirred > 0);
        }
        for &vertex in &vertices[..count] {
            let (home, degree, neighbours) =
                (community_of(vertex), self.degrees[vertex as usize], level.neighbours(vertex));
            if self.bounds.is_some() && self.volumes[home as usize] + tally.cell(home)[1] != degree {
                continue;
            }
            work = [work[0] + 1, work[1] + neighbours.len() as u64];
            let pull = self.resolution * (degree / self.total);
            let merit = |other: u32, weight: f64, change: f64| weight - pull * (self.volumes[other as usize] + change);
            let staying =
                |at_home: f64, change: f64| (merit(home, at_home, change - degree) + 1e-12 * degree, home, at_home);
            let better = |best: Choice, other: Choice| std::hint::select_unpredictable(other.0 > best.0, other, best);
            let is_beyond =
                |other: u32| self.bounds.is_some_and(|bounds| bounds[other as usize] != bounds[vertex as usize]);
            let weights = level
                .arcs(vertex)
                .map(|(other, weight)| if (other == vertex) | is_beyond(other) { 0.0 } else { weight });
            let (at_home, (_, to, weight)) = if neighbours.len() <= SHORT_ROW {
                // A fixed width needs no tally, and leaves the processor no loop's end to guess.
                let mut arcs = [(home, 0.0); SHORT_ROW];
                arcs.iter_mut()
                    .zip(neighbours.iter().zip(weights))
                    .for_each(|(arc, (&other, weight))| *arc = (community_of(other), weight));
                let into = |community: u32| {
                    arcs.iter()
                        .map(|arc| std::hint::select_unpredictable(arc.0 == community, arc.1.to_bits(), 0))
                        .map(f64::from_bits)
                        .sum::<f64>()
                };
                let (at_home, mut best) = (into(home), (f64::NEG_INFINITY, home, 0.0));
                for &(other, _) in &arcs {
                    let weight = into(other);
                    best = better(
                        best,
                        (
                            if weight > 0.0 { merit(other, weight, tally.cell(other)[1]) } else { f64::NEG_INFINITY },
                            other,
                            weight,
                        ),
                    );
                }
                (at_home, better(staying(at_home, tally.cell(home)[1]), best))
            } else {
                // All are read before anything is written, so that their cache misses overlap.
                around.clear();
                around.extend(neighbours.iter().map(|&other| community_of(other)));
                if around.iter().fold(true, |all, &other| all & (other == home)) {
                    continue;
                }
                tally.add(&around, weights);
                let [at_home, change] = tally.cell(home);
                let mut best = staying(at_home, change);
                tally.drain(|other, [weight, change]| {
                    best = better(best, (merit(other, weight, change), other, weight))
                });
                (at_home, best)
            };
            if to != home {
                self.communities[vertex as usize][1].store(to, Relaxed);
                tally.shift_volume([home, to], degree);
                moves.push(Move { vertex, to, closer_by: weight - at_home });
                for &other in neighbours.iter().filter(|_| self.bounds.is_none()) {
                    // One that is in the new community, or is yet to choose in this chunk, need not be told.
                    let comes_later = self.is_first_sweep & (other > vertex) & (other < chunk.end);
                    if !comes_later & (community_of(other) != to) {
                        self.stirred.1[other as usize].store(1, Relaxed);
                    }
                }
            }
        }
        for &Move { vertex, to, .. } in &moves {
            tally.forget_volumes([self.communities[vertex as usize][0].load(Relaxed), to]);
        }
        (moves, work)
    }
}

/// Numbers the communities in the order of their first members, which keeps the vertices' locality.
fn renumber(job: &Job, pairs: &[[u32; 2]], degrees: &[f64], converged: bool) -> Result<Communities, Stop> {
    // One above each community's number.
    let (mut numbers, mut of_vertex) = (job.array::<u32>(pairs.len())?, job.array::<u32>(pairs.len())?);
    let (mut count, mut members) = (0, 0);
    for ((&[community, _], &degree), renumbered) in pairs.iter().zip(degrees).zip(of_vertex.iter_mut()) {
        let (number, is_member) = (&mut numbers[community as usize], degree > 0.0);
        let is_new = is_member & (*number == 0);
        (count, members) = (count + u32::from(is_new), members + u32::from(is_member));
        *number |= u32::from(is_new) * count;
        *renumbered = if is_member { *number - 1 } else { NONE };
    }
    Ok(Communities { of_vertex, count: count as usize, merged_any: count < members, converged })
}
