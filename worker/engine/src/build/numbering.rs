//! The partitioning policy: cuts the ordinals into chunks and sub-chunks, and orders the vertices within them.

use std::ops::Range;

use super::communities;
use super::devices::Devices;
use super::options::{Build, Merge};
use super::ordinals::Directory;
use super::policy;
use super::policy::Policy;
use super::runs::EdgeRun;
use crate::base::{Pages, Stop, Width, counts_to_starts, in_eights};
use crate::graph::{IdList, Permutation, Scattered, Vertices};
use crate::partition::{Chunks, Global};
use crate::plan::{
    NEAR_ORDINALS, OrderChoice, VertexOrder, community_order, first_order, hub_share, seeks_communities,
};
use crate::runtime::{Session, bytes_of, device_bytes, items_of};

/// Degrees are counted in at most this many arrays, one for each thread that takes part.
const MOST_COUNTERS: usize = 8;

pub(crate) struct Numbering {
    pub chunks: Chunks,
    /// The global number of each ordinal; `None` where they are the same.
    pub globals: Option<Pages<u32>>,
    /// By global number: the arcs at each vertex, in and out, repeats included.
    pub degrees: Pages<u32>,
    order: OrderChoice,
    partition_ends: Vec<u32>,
    /// Under a policy: the local number of the device's first vertex, and whether ranks own scattered ordinals.
    assigned: Option<(u32, bool)>,
}

/// This rank's vertices, and what computes for them.
pub(crate) struct Placed {
    pub vertices: Vertices,
    /// The ids, where the vertices are scattered.
    pub by_id: Option<Vertices>,
    pub order: OrderChoice,
    pub devices: Devices,
    pub first_on_device: u32,
}

/// Collective. Every rank works out the whole numbering from the same degrees.
pub(crate) fn by_chunks(
    session: &Session,
    runs: &[EdgeRun],
    count: usize,
    may_scatter: bool,
) -> Result<Numbering, Stop> {
    let degrees = count_degrees(session, runs, count, false)?;
    let nodes = session.all_gather(bytes_of(&session.threads_by_node()))?;
    let nodes: Vec<Vec<usize>> = nodes.iter().map(|bytes| items_of(bytes).into_owned()).collect();
    let (hubs, ranges) = (hub_share(&degrees), Ranges::new(session.rank(), &nodes, &degrees));
    let by_ids = Closeness::of(session, runs, &ranges.chunks, |ordinal| ordinal)?;
    if may_scatter
        && seeks_communities(session.tuning(), [count as u64, by_ids.edges], by_ids.cut)
        && let Some(mut positions) = positions_if_there_is_room(session, runs, &degrees)?
    {
        let mut by_position = Pages::<u32>::zeroed(session.budget(), count)?;
        positions.iter().zip(degrees.iter()).for_each(|(&position, &degree)| by_position[position as usize] = degree);
        let ranges = Ranges::new(session.rank(), &nodes, &by_position);
        let found = Closeness::of(session, runs, &ranges.chunks, |ordinal| positions[ordinal as usize])?;
        if let Some(order) = community_order([by_ids.cut, found.cut], hubs, found.near) {
            drop(degrees);
            let mut numbering = ranges.numbering(session, &by_position, order)?;
            let globals = numbering.globals.as_deref().unwrap_or_default();
            session
                .map_pieces(&mut positions, |_, piece| piece.iter_mut().for_each(|at| *at = globals[*at as usize]))?;
            (numbering.globals, numbering.assigned) = (Some(positions), Some((numbering.chunks.len() as u32, true)));
            return Ok(numbering);
        }
    }
    ranges.numbering(session, &degrees, first_order(session.tuning(), hubs, by_ids.near))
}

/// Collective. A load that has room only for the graph goes on without the search for communities.
fn positions_if_there_is_room(
    session: &Session,
    runs: &[EdgeRun],
    degrees: &[u32],
) -> Result<Option<Pages<u32>>, Stop> {
    let edges = session.sums([runs.iter().map(|run| run.ends.len() as u64 / 2).sum()])?[0];
    let needed = communities::bytes(degrees.len() as u64, edges, session.workers() as u64);
    if session.any(needed > session.budget().free())? {
        Ok(None)
    } else {
        communities::positions(session, runs, degrees)
    }
}

/// A sequence of vertices, cut among the ranks and their NUMA nodes.
struct Ranges {
    chunks: Chunks,
    /// For each rank, the bounds of its partitions.
    partitions: Vec<Vec<u32>>,
}

impl Ranges {
    /// `nodes` has the threads of each rank's NUMA nodes.
    fn new(rank: usize, nodes: &[Vec<usize>], degrees: &[u32]) -> Self {
        let alpha = vertex_cost(nodes.iter().map(Vec::len).sum());
        let cost = |at: u32| alpha + u64::from(degrees[at as usize]);
        let chunks = Chunks::new(rank, cut(0..degrees.len() as u32, &vec![1; nodes.len()], cost));
        let partitions =
            nodes.iter().enumerate().map(|(owner, threads)| cut(chunks.ordinals(owner), threads, cost)).collect();
        Self { chunks, partitions }
    }

    /// Its `globals` are by place in the sequence.
    fn numbering(self, session: &Session, degrees: &[u32], order: OrderChoice) -> Result<Numbering, Stop> {
        let (Self { chunks, partitions }, reordered) = (self, order.order == VertexOrder::Degree);
        let own = &partitions[session.rank()];
        let partition_ends = own[1..].iter().map(|end| end - own[0]).collect();
        let mut globals = Pages::zeroed(session.budget(), degrees.len())?;
        let mut by_global = Pages::zeroed(session.budget(), chunks.limit())?;
        for (owner, bounds) in partitions.iter().enumerate() {
            for bound in bounds.windows(2) {
                let (places, first) =
                    (bound[0] as usize..bound[1] as usize, chunks.globals(owner).start + bound[0] - bounds[0]);
                match reordered {
                    true => order_by_degree(&degrees[places.clone()], first, &mut globals[places]),
                    false => globals[places].iter_mut().zip(first..).for_each(|(global, next)| *global = next),
                }
            }
            session.check_cancelled()?;
        }
        globals.iter().zip(degrees).for_each(|(&global, &degree)| by_global[global as usize] = degree);
        let globals = (reordered || session.workers() > 1).then_some(globals);
        Ok(Numbering { chunks, globals, degrees: by_global, order, partition_ends, assigned: None })
    }
}

/// Collective: numbers the vertices unit by unit, as a policy assigns them.
pub(crate) fn by_policy(
    session: &Session,
    runs: &[EdgeRun],
    count: usize,
    (policy, devices): (Policy, &Devices),
    (build, width): (Build, Width),
) -> Result<Numbering, Stop> {
    let (budget, degrees) = (session.budget(), count_degrees(session, runs, count, false)?);
    let out_degrees = build.directed.then(|| count_degrees(session, runs, count, true)).transpose()?;
    // Sums of weights may need any width.
    let (width, sides) = (if build.merge == Merge::Sum { Width::F64 } else { width }, 1 + usize::from(build.directed));
    let bytes_for = |vertices, arcs: [u64; 2]| device_bytes(vertices, &arcs[..sides], count as u64, width);
    let units = policy::assign(
        budget,
        policy,
        [out_degrees.as_ref().unwrap_or(&degrees), &degrees],
        &devices.capacities,
        &bytes_for,
    )?;
    session.checkpoint()?;

    let order = first_order(
        session.tuning(),
        hub_share(&degrees),
        Closeness::of(session, runs, &Chunks::new(0, vec![0, count as u32]), |ordinal| ordinal)?.near,
    );
    let reordered = order.order == VertexOrder::Degree;
    let order =
        if reordered { order } else { OrderChoice::new(VertexOrder::Policy, "a partitioning policy placed them", []) };
    let group =
        |ordinal: usize| units[ordinal] as usize * CLASSES + if reordered { class(degrees[ordinal]) } else { 0 };
    let mut next = vec![0u32; 2 * session.workers() * CLASSES];
    (0..count).for_each(|ordinal| next[group(ordinal)] += 1);
    let ends = next
        .chunks(2 * CLASSES)
        .scan(0, |end, of_rank| Some(*end + of_rank.iter().sum::<u32>()).inspect(|next| *end = *next));
    let chunks = Chunks::new(session.rank(), [0].into_iter().chain(ends).collect());
    for (rank, of_rank) in next.chunks_mut(2 * CLASSES).enumerate() {
        counts_to_starts(of_rank, chunks.globals(rank).start);
    }
    let first_on_device = next[(2 * session.rank() + 1) * CLASSES] - chunks.start().0;
    let (mut globals, mut by_global, mut scattered) =
        (Pages::zeroed(budget, count)?, Pages::zeroed(budget, chunks.limit())?, false);
    for (ordinal, global) in globals.iter_mut().enumerate() {
        (*global, by_global[next[group(ordinal)] as usize]) = (next[group(ordinal)], degrees[ordinal]);
        next[group(ordinal)] += 1;
        scattered |= chunks.owner_of_ordinal(ordinal as u32) != units[ordinal] as usize / 2;
    }
    let (partition_ends, assigned) = (vec![chunks.len() as u32], Some((first_on_device, scattered)));
    Ok(Numbering { chunks, globals: Some(globals), degrees: by_global, order, partition_ends, assigned })
}

/// Gemini's balance: a vertex weighs as much as 8(p - 1) edges, for p partitions.
pub(crate) fn vertex_cost(partitions: usize) -> u64 {
    8 * (partitions as u64 - 1)
}

/// What a sample of the edges shows about an order of the vertices.
struct Closeness {
    edges: u64,
    /// The share whose ends are nearby, beyond what chance would give.
    near: f64,
    /// The share whose ends are in different chunks.
    cut: f64,
}

impl Closeness {
    /// Collective.
    fn of(session: &Session, runs: &[EdgeRun], chunks: &Chunks, position: impl Fn(u32) -> u32) -> Result<Self, Stop> {
        let own = runs.iter().map(|run| run.ends.len() as u64 / 2).sum::<u64>();
        let stride = (own as usize >> 12).clamp(1, 61);
        let sample = runs.iter().flat_map(|run| run.ends.as_chunks::<2>().0.iter().step_by(stride));
        let tally = |[near, cut, all, own]: [u64; 4], [a, b]: [u32; 2]| {
            let is_cut = chunks.owner_of_ordinal(a) != chunks.owner_of_ordinal(b);
            [near + u64::from(a.abs_diff(b) < NEAR_ORDINALS), cut + u64::from(is_cut), all + 1, own]
        };
        let [near, cut, all, edges] =
            session.sums(sample.map(|ends| ends.map(&position)).fold([0, 0, 0, own], tally))?;
        let (share, by_chance) = (
            |part: u64| part as f64 / all.max(1) as f64,
            2.0 * f64::from(NEAR_ORDINALS) / f64::from(chunks.vertex_count()),
        );
        Ok(Self { edges, near: (share(near) - by_chance).max(0.0), cut: share(cut) })
    }
}

fn count_degrees(session: &Session, runs: &[EdgeRun], count: usize, out_only: bool) -> Result<Pages<u32>, Stop> {
    let ends: usize = runs.iter().map(|run| run.ends.len()).sum();
    let counters = (ends / count / 4).clamp(1, MOST_COUNTERS.min(session.threads()));
    let mut counters = (0..counters)
        .map(|_| Pages::<u32>::zeroed(session.budget(), count).map(Into::into))
        .collect::<Result<Vec<_>, _>>()?;
    session.parallel_with(runs.len(), &mut counters, |degrees, run| {
        let degrees = &mut **degrees;
        let add = |end: u32| degrees[end as usize] = degrees[end as usize].saturating_add(1);
        match out_only && !runs[run].both_ways {
            true => runs[run].ends.iter().copied().step_by(2).for_each(add),
            false => in_eights(&runs[run].ends, add),
        }
    })?;
    let mut degrees = counters.swap_remove(0).into_inner();
    for other in counters {
        degrees.iter_mut().zip(other.iter()).for_each(|(degree, &more)| *degree = degree.saturating_add(more));
    }
    session.all_reduce_array(&mut degrees, u32::saturating_add)?;
    Ok(degrees)
}

/// The boundaries, first and last included, that divide the cost of `range` in the ratio of `shares`.
pub(crate) fn cut(range: Range<u32>, shares: &[usize], cost: impl Fn(u32) -> u64) -> Vec<u32> {
    let (mut bounds, mut next) = (vec![range.start], range.start);
    let mut cost_left: u64 = if shares.len() > 1 { range.clone().map(&cost).sum() } else { 0 };
    for part in 0..shares.len() - 1 {
        // A share of what is left, so that a huge vertex does not starve the parts after it.
        let target = cost_left / shares[part..].iter().sum::<usize>() as u64 * shares[part] as u64;
        let mut taken = 0;
        while next < range.end && (taken == 0 || 2 * taken + cost(next) <= 2 * target) {
            taken += cost(next);
            next += 1;
        }
        cost_left -= taken;
        bounds.push(next);
    }
    bounds.push(range.end);
    bounds
}

const CLASSES: usize = 8 * 32;

/// Eight to a doubling of the degree, from the highest down.
fn class(degree: u32) -> usize {
    let shift = degree.checked_ilog2().unwrap_or(0).saturating_sub(3);
    CLASSES - 1 - (8 * shift + (degree >> shift)) as usize
}

/// Numbers vertices from `first` by falling degree. Those of about one degree keep their order, and so their locality.
fn order_by_degree(degrees: &[u32], first: u32, globals: &mut [u32]) {
    let mut next = [0; CLASSES];
    degrees.iter().for_each(|&degree| next[class(degree)] += 1);
    counts_to_starts(&mut next, first);
    for (global, &degree) in globals.iter_mut().zip(degrees) {
        *global = next[class(degree)];
        next[class(degree)] += 1;
    }
}

impl Numbering {
    /// Collective.
    pub fn placed(&self, session: &Session, directory: Directory, devices: Devices) -> Result<Placed, Stop> {
        let (chunks, budget, kind) = (&self.chunks, session.budget(), directory.kind);
        let (first_on_device, is_scattered) = self.assigned.unwrap_or((chunks.len() as u32, false));
        let (mut permutation, mut scattered) = (None, None);
        if let Some(globals) = self.globals.as_ref().filter(|_| self.order.order != VertexOrder::Ids) {
            let own = chunks.globals(session.rank());
            let candidates = if is_scattered { 0..globals.len() as u32 } else { chunks.ordinals(session.rank()) };
            let (mut locals, mut ordinals) =
                (Pages::zeroed(budget, chunks.len())?, Pages::zeroed(budget, chunks.len())?);
            for (ordinal, local) in
                candidates.filter(|&ordinal| own.contains(&globals[ordinal as usize])).zip(locals.iter_mut())
            {
                *local = Global(globals[ordinal as usize]) - chunks.start();
                ordinals[*local] = ordinal;
            }
            permutation = Some(Permutation { locals, ordinals });
            scattered =
                is_scattered.then(|| Scattered::new(budget, chunks, bytemuck::cast_slice(globals))).transpose()?;
        }
        let make = |ids, permutation, scattered| Vertices {
            ids,
            chunks: chunks.clone(),
            kind,
            permutation,
            partition_ends: self.partition_ends.clone(),
            scattered,
        };
        let ids = directory.into_chunk(session, chunks)?;
        let (vertices, by_id) = match is_scattered {
            true => (make(IdList::Consecutive(0), permutation, scattered), Some(make(ids, None, None))),
            false => (make(ids, permutation, None), None),
        };
        Ok(Placed { vertices, by_id, order: self.order, devices, first_on_device })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chunks_balance_cost_and_not_vertex_count() {
        assert_eq!(cut(0..10, &[1, 1], |vertex| if vertex == 0 { 9 } else { 1 }), [0, 1, 10]);
        assert_eq!(cut(4..13, &[2, 1], |_| 5), [4, 10, 13]);
    }

    #[test]
    fn a_small_graph_is_spread_over_as_many_ranks_as_it_can_be() {
        assert_eq!(cut(0..3, &[1; 5], |_| 33), [0, 1, 2, 3, 3, 3]);
    }

    #[test]
    fn hubs_come_first_and_equals_keep_their_order() {
        let mut globals = [0; 6];
        order_by_degree(&[0, 3, u32::MAX, 3, 100, 101], 10, &mut globals);
        assert_eq!(globals, [15, 13, 10, 14, 11, 12]);
    }
}
