//! The order of a graph with hubs: by falling degree, and at the lowest degrees by each vertex's greatest neighbour.

use rayon::slice::ParallelSliceMut;

use super::edge_list::EdgeList;
use crate::base::{Pages, Stop, counts_to_starts};
use crate::plan::{LOW_DEGREE, VertexOrder, gathers_leaves};
use crate::runtime::Session;

pub(super) const CLASSES: usize = 8 * 32;

/// Eight to a doubling of the degree, from the highest down.
pub(super) fn class(degree: u32) -> usize {
    let shift = degree.checked_ilog2().unwrap_or(0).saturating_sub(3);
    CLASSES - 1 - (8 * shift + (degree >> shift)) as usize
}

/// Numbers vertices from `first` by falling degree. Those of about one degree keep their order, and so their locality.
pub(super) fn order_by_degree(degrees: &[u32], first: u32, globals: &mut [u32]) {
    let mut next = [0; CLASSES];
    degrees.iter().for_each(|&degree| next[class(degree)] += 1);
    counts_to_starts(&mut next, first);
    for (global, &degree) in globals.iter_mut().zip(degrees) {
        *global = next[class(degree)];
        next[class(degree)] += 1;
    }
}

/// Collective: for each vertex a key to its greatest neighbour, which is greater for an earlier one in degree order.
pub(super) fn anchors(
    session: &Session,
    edges: &EdgeList,
    degrees: &[u32],
    order: VertexOrder,
) -> Result<Option<Pages<u32>>, Stop> {
    let (first, count) = (edges.homes().own().start, edges.homes().len());
    let shift = (count.max(1).ilog2() + 1).saturating_sub(24);
    let key = |at: usize| !((class(degrees[at]) as u32) << 24 | (first + at as u32) >> shift);
    gathers_leaves(order, count as u64, edges.count).then(|| edges.greatest_around(session, key)).transpose()
}

/// Renumbers vertices of one low degree, which are in degree order from `first`, so that those with one anchor lie together.
/// They then read their values in sequence, and a hub writes to them in sequence.
pub(super) fn order_by_anchor(
    session: &Session,
    (degrees, anchors): (&[u32], &[u32]),
    first: u32,
    globals: &mut [u32],
) -> Result<(), Stop> {
    let (mut order, mut counts) =
        (Pages::<u64>::unfilled(session.budget(), globals.len())?, [0; LOW_DEGREE as usize + 1]);
    for (at, ((&global, &anchor), &degree)) in globals.iter().zip(anchors).zip(degrees).enumerate() {
        order[(global - first) as usize] = u64::from(!anchor) << 32 | at as u64;
        counts.get_mut(degree as usize).into_iter().for_each(|count| *count += 1);
    }
    let mut end = order.len() - counts[0];
    for count in &counts[1..] {
        let (start, equals) = (end - count, &mut order[end - count..end]);
        session.install(|| equals.par_sort_unstable());
        equals.iter().zip(first + start as u32..).for_each(|(&entry, global)| globals[entry as u32 as usize] = global);
        end = start;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hubs_come_first_and_equals_keep_their_order() {
        let mut globals = [0; 6];
        order_by_degree(&[0, 3, u32::MAX, 3, 100, 101], 10, &mut globals);
        assert_eq!(globals, [15, 13, 10, 14, 11, 12]);
    }
}
