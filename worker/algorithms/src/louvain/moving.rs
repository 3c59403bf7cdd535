//! Moves the vertices of one level between communities while that raises the modularity.
//!
//! The vertices are cut into chunks of neighbouring numbers. A thread goes through a chunk in order and sees its own
//! moves at once, but those of other chunks only after the round, when every rank applies all of them in one order. So
//! the outcome does not depend on timing. Only a vertex with a neighbour that has moved away chooses again. After Sahu,
//! "GVE-Louvain: Fast Louvain Algorithm for Community Detection in Shared Memory Setting".
//!
//! A rank that has [mirrors](Level::mirrors) hears only of their moves, by a [`Ledger`]. If the ranks are apart it hears of
//! none: to it, a mirror stays alone, and those of its own vertices that join one form a community without it.

use std::ops::Range;

use gemel_engine::{Array, Job, Stop, prefetch};

use super::choosing::{Move, NONE, Round};
use super::ledger::Ledger;
use super::level::Level;
use super::tally::Tally;
use crate::common::parallel::in_pieces;

/// In more rounds a vertex knows of more moves, and the threads wait for each other more often.
const ROUNDS: usize = 24;
const CHUNKS_PER_THREAD: usize = 4;
const MOST_SWEEPS: usize = 32;
/// Sweeps over fewer arcs cost so little that they go on while they add anything. They are left to one thread, where
/// every move knows of all before it.
const FEW_ARCS: u64 = 1 << 16;
const SMALL_LEVEL_TOLERANCE: f64 = 1e-4;
/// The communities and volumes of this many vertices stay in cache.
const CACHED_VERTICES: usize = 1 << 19;

pub struct Communities {
    /// Numbered from 0 without gaps; where the ranks are apart, only those with a member on this one.
    pub of_vertex: Array<u32>,
    pub count: usize,
    /// Begins with the volume of each, unless a ledger kept them.
    pub volumes: Array<f64>,
    pub merged_any: bool,
    /// False if the sweeps ran out while they still paid.
    pub converged: bool,
}

pub struct Goal {
    pub resolution: f64,
    /// A sweep that adds less modularity than this is the last.
    pub tolerance: f64,
    /// Whether a rank that has mirrors merges only its own vertices.
    pub is_apart: bool,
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
    let (mut communities, mut volumes) = (job.array::<u32>(2 * limit)?, job.array::<f64>(limit + 1)?);
    let (is_apart, mut ledger) = (goal.is_apart && level.mirrors().is_some(), None);
    let given = if let Start::In(given) = start { Some(given) } else { None };
    if let Some(mirrors) = level.mirrors().filter(|_| !is_apart) {
        ledger = Some(Ledger::open(job, mirrors, (degrees, given), (&mut communities[..limit], &mut volumes))?);
    } else if let Some(start) = given {
        communities[..limit].copy_from_slice(start);
        start.iter().zip(degrees).for_each(|(&community, degree)| volumes[community as usize] += degree);
    } else {
        in_pieces(job, &mut communities[..limit], |first, piece| {
            piece.iter_mut().zip(first as u32..).for_each(|(own, vertex)| *own = vertex)
        })?;
        in_pieces(job, &mut volumes[..limit], |first, piece| piece.copy_from_slice(&degrees[first..][..piece.len()]))?;
    }
    let bounds = if let Start::AloneWithin(bounds) = start { Some(bounds) } else { None };
    let (most_sweeps, repulsion) = (if bounds.is_some() { 1 } else { MOST_SWEEPS }, goal.resolution / total);
    let is_small = job.reduce(level.arc_count() as u64)? < FEW_ARCS;
    let tolerance = if is_small { goal.tolerance.min(SMALL_LEVEL_TOLERANCE) } else { goal.tolerance };
    let per_round = if is_small { 1 } else { CHUNKS_PER_THREAD * tallies.len() };
    let mut chunks = cut(level, ROUNDS * per_round);
    random.shuffle(&mut chunks);
    let (mut stirred, mut next) = (job.array::<u8>(limit)?, job.array::<u8>(limit)?);
    in_pieces(job, &mut stirred, |_, piece| piece.fill(1))?;
    let mut converged = false;
    for sweep in 1..=most_sweeps {
        let (mut gain, mut work) = (0.0, [0; 2]);
        for chunks in chunks.chunks(per_round) {
            let round = Round {
                communities: communities.shared(),
                volumes: &volumes,
                degrees,
                stirred: (&stirred, (sweep < most_sweeps).then_some(next.shared())),
                is_first_sweep: sweep == 1 && given.is_none(),
                is_scattered: limit > CACHED_VERTICES && !job.is_low_degree(),
                bounds,
                repulsion,
            };
            let outcomes =
                job.parallel(tallies, chunks, |tally, chunk| round.go_through(level, chunk.clone(), tally))?;
            let mut moves: Vec<Vec<Move>> = Vec::new();
            for (own, [vertices, arcs]) in outcomes {
                moves.push(own);
                work = [work[0] + vertices, work[1] + arcs];
            }
            if let Some(ledger) = &mut ledger {
                gain += ledger.apply(job, &moves.concat(), (&mut communities, &mut volumes), (degrees, repulsion))?;
                continue;
            }
            if job.ranks() > 1 && !is_apart {
                moves = vec![job.gather(&moves.concat())?];
            }
            for moves in moves {
                gain += apply(&moves, (&mut communities, &mut volumes), degrees, repulsion, bounds.is_some());
            }
        }
        job.end_step(work[0], work[1])?;
        if level.mirrors().is_some() {
            gain = job.reduce(gain)?;
        }

        converged = bounds.is_some() || gain <= tolerance * total / 2.0;
        if converged {
            break;
        }
        std::mem::swap(&mut stirred, &mut next);
        in_pieces(job, &mut next, |_, piece| piece.fill(0))?;
        if let (Some(ledger), Some(mirrors)) = (&mut ledger, level.mirrors()) {
            mirrors.merge(job, &mut stirred, |a, b| a | b)?;
            ledger.refresh(job, &mut volumes)?;
        } else if !is_apart {
            job.merge(&mut stirred, |a, b| a | b)?;
        }
    }
    if let Some(ledger) = ledger {
        let (of_vertex, count) = ledger.close(job, &communities, degrees)?;
        let members = job.reduce(level.own().filter(|&vertex| degrees[vertex as usize] > 0.0).count() as u64)?;
        return Ok(Communities {
            of_vertex,
            count,
            volumes: job.array(0)?,
            merged_any: (count as u64) < members,
            converged,
        });
    }
    let own = if is_apart { level.own().start as usize..level.own().end as usize } else { 0..limit };
    let found = renumber(job, &mut communities, volumes, (degrees, own), converged)?;
    Ok(Communities { merged_any: job.reduce(u64::from(found.merged_any))? > 0, ..found })
}

/// Makes those of `moves` that still pay, and returns what they gain.
fn apply(
    moves: &[Move],
    (communities, volumes): (&mut [u32], &mut [f64]),
    degrees: &[f64],
    repulsion: f64,
    only_alone: bool,
) -> f64 {
    let mut gain = 0.0;
    for (at, &Move { vertex, to, closer_by }) in moves.iter().enumerate() {
        // Other threads wait meanwhile.
        if let (Some(soon), Some(far)) = (moves.get(at + 12), moves.get(at + 24)) {
            prefetch(communities, far.vertex as usize);
            prefetch(degrees, far.vertex as usize);
            prefetch(volumes, far.to as usize);
            prefetch(volumes, communities[soon.vertex as usize] as usize);
        }
        let (from, degree) = (communities[vertex as usize] as usize, degrees[vertex as usize]);
        let (left, joined) = (volumes[from] - degree, volumes[to as usize]);
        let more = closer_by - repulsion * degree * (joined - left);
        // A community that has lost the neighbours is not joined, so two lone vertices do not swap.
        if more > 0.0 && joined > closer_by / 2.0 && (!only_alone || left == 0.0) {
            (communities[vertex as usize], volumes[from], volumes[to as usize]) = (to, left, joined + degree);
            gain += more;
        }
    }
    gain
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

/// Numbers the communities in the order of their first members among the `own` vertices, which keeps the vertices' locality.
fn renumber(
    job: &Job,
    communities: &mut [u32],
    mut volumes: Array<f64>,
    (degrees, own): (&[f64], Range<usize>),
    converged: bool,
) -> Result<Communities, Stop> {
    // The second half now holds one above each community's number.
    let ((communities, numbers), mut count, mut members) = (communities.split_at_mut(degrees.len()), 0, 0);
    in_pieces(job, numbers, |_, piece| piece.fill(0))?;
    for (&community, &degree) in communities[own.clone()].iter().zip(&degrees[own.clone()]) {
        let (number, is_member) = (&mut numbers[community as usize], degree > 0.0);
        let is_new = is_member & (*number == 0);
        (count, members) = (count + u32::from(is_new), members + u32::from(is_member));
        *number |= u32::from(is_new) * count;
    }
    let mut of_vertex = job.array(degrees.len())?;
    in_pieces(job, &mut of_vertex, |first, piece| {
        for ((renumbered, &community), &degree) in piece.iter_mut().zip(&communities[first..]).zip(&degrees[first..]) {
            *renumbered = if degree > 0.0 { numbers[community as usize].wrapping_sub(1) } else { NONE };
        }
    })?;
    // Added up afresh, since moves have left their rounding errors.
    let sums = &mut volumes[..count as usize];
    sums.fill(0.0);
    for (&community, degree) in of_vertex[own.clone()].iter().zip(&degrees[own]) {
        sums.get_mut(community as usize).into_iter().for_each(|sum| *sum += degree);
    }
    Ok(Communities { of_vertex, count: count as usize, volumes, merged_any: count < members, converged })
}
