//! Cuts a sequence of vertices into ranges of about equal cost.

use std::convert::Infallible;
use std::ops::Range;

use crate::base::{Pages, Stop};
use crate::partition::{Chunks, Homes};
use crate::runtime::Session;

/// Gemini's balance: a vertex weighs as much as 8(p - 1) edges, for p partitions.
pub(crate) fn vertex_cost(partitions: usize) -> u64 {
    8 * (partitions as u64 - 1)
}

/// The boundaries, first and last included, that divide the cost of `range` in the ratio of `shares`.
pub(crate) fn cut(range: Range<u32>, shares: &[usize], cost: impl Fn(u32) -> u64) -> Vec<u32> {
    let total = if shares.len() > 1 { range.clone().map(&cost).sum() } else { 0 };
    let Ok(bounds) = cut_known::<Infallible>(range.clone(), (range, [0, total]), shares, cost, Ok);
    bounds
}

/// Collective: [`cut`] into a part for each rank, where each knows only the `cost` of the vertices that it is home to.
pub(crate) fn cut_together(session: &Session, homes: &Homes, cost: impl Fn(u32) -> u64) -> Result<Vec<u32>, Stop> {
    let totals = session.gather_values(if session.workers() > 1 { homes.own().map(&cost).sum() } else { 0u64 })?;
    let costs = [totals[..session.rank()].iter().sum(), totals.iter().sum()];
    let (all, shares) = (0..homes.len() as u32, vec![1; session.workers()]);
    cut_known(all, (homes.own(), costs), &shares, cost, |own| session.all_reduce(own, std::cmp::min))
}

/// `known` is the part of `range` that has a `cost` here, with the cost before it and that of all. `earliest` chooses among the
/// proposals for a boundary, each of which comes with the cost before it.
fn cut_known<E>(
    range: Range<u32>,
    (mut known, [mut before, total]): (Range<u32>, [u64; 2]),
    shares: &[usize],
    cost: impl Fn(u32) -> u64,
    earliest: impl Fn([u64; 2]) -> Result<[u64; 2], E>,
) -> Result<Vec<u32>, E> {
    let (mut bounds, mut given) = (vec![range.start], 0);
    for part in 0..shares.len() - 1 {
        // A share of what is left, so that a huge vertex does not starve the parts after it.
        let end = given + (total - given) / shares[part..].iter().sum::<usize>() as u64 * shares[part] as u64;
        while !known.is_empty() && (before <= given || 2 * before + cost(known.start) <= 2 * end) {
            before += cost(known.start);
            known.start += 1;
        }
        let bound;
        [bound, given] =
            earliest(if known.is_empty() { [range.end.into(), total] } else { [known.start.into(), before] })?;
        bounds.push(bound as u32);
    }
    bounds.push(range.end);
    Ok(bounds)
}

/// Collective: the most vertices or arcs that a chunk has, over the mean. `degrees` are those that this rank is home to.
pub(crate) fn unevenness(session: &Session, homes: &Homes, degrees: &[u32], chunks: &Chunks) -> Result<f64, Stop> {
    let (own, ranges) = (homes.own(), || (0..chunks.workers()).map(|owner| chunks.ordinals(owner)));
    let place = |ordinal: u32| (ordinal.clamp(own.start, own.end) - own.start) as usize;
    let arcs_in = |range: Range<u32>| degrees[place(range.start)..place(range.end)].iter().map(|&d| u64::from(d)).sum();
    let mut arcs: Vec<u64> = ranges().map(arcs_in).collect();
    session.all_reduce_array(&mut arcs, |a, b| a + b)?;
    let over_mean = |counts: Vec<u64>| {
        counts.iter().max().map_or(0.0, |&most| most as f64) * counts.len() as f64
            / counts.iter().sum::<u64>().max(1) as f64
    };
    Ok(over_mean(arcs).max(over_mean(ranges().map(|range| range.len() as u64).collect())))
}

/// The positions of this rank's ordinals in a sequence that has one hand after another, if all are dealt to the ranks in turn.
pub(crate) fn dealt(session: &Session, homes: &Homes) -> Result<Pages<u32>, Stop> {
    let (len, hands) = (homes.len() as u32, session.workers() as u32);
    let mut positions = Pages::unfilled(session.budget(), homes.own().len())?;
    for (position, ordinal) in positions.iter_mut().zip(homes.own()) {
        let hand = ordinal % hands;
        *position = hand * (len / hands) + hand.min(len % hands) + ordinal / hands;
    }
    Ok(positions)
}

/// Moves `positions` below `len` so that each rank's turn has an equal part of those before `split`, and then of the rest.
/// Both keep their order.
pub(crate) fn interleave(session: &Session, positions: &mut [u32], [split, len]: [u32; 2]) -> Result<(), Stop> {
    let turns = session.workers() as u64;
    let [front, back]: [Vec<u32>; 2] =
        [split, len - split].map(|len| (0..=turns).map(|turn| (u64::from(len) * turn / turns) as u32).collect());
    let turn_of = |starts: &[u32], at: u32| starts.partition_point(|&start| start <= at) - 1;
    let moved = |position: u32| match position.checked_sub(split) {
        None => position + back[turn_of(&front, position)],
        Some(at) => at + front[turn_of(&back, at) + 1],
    };
    session.map_pieces(positions, |_, piece| piece.iter_mut().for_each(|at| *at = moved(*at))).map(drop)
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
}
