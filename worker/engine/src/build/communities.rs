//! Orders the vertices of the whole graph so that those which are closely linked lie together.
//!
//! Each vertex joins the neighbour that it is most tied to. The clusters become the vertices of a smaller graph, and so on
//! until no edge is left. The order lists each cluster's members together, at every level, as in Arai, Shiokawa, Yamamuro,
//! Onizuka and Iwamura, "Rabbit Order: Just-in-time Parallel Reordering for Fast Graph Analysis". Ranks keep their own
//! edges, wherever those came in, and share only their choices.

use std::sync::atomic::Ordering::Relaxed;

use bytemuck::{Pod, Zeroable};
use rayon::slice::ParallelSliceMut;

use super::runs::EdgeRun;
use crate::base::{Forest, List, Pages, Stop, atomic_u64};
use crate::plan::{coarse_edge_stride, lacks_communities};
use crate::runtime::Session;

/// The parent of a cluster that has no edge left.
const NONE: u32 = u32::MAX;

/// Some edges between two clusters, the lower one first.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Link {
    ends: [u32; 2],
    edges: u32,
}

/// The clusters of one level.
struct Level {
    /// The number of the cluster above.
    parents: Pages<u32>,
    /// The vertices in each; empty where they are the vertices.
    sizes: Pages<u32>,
}

/// Collective: the position of each ordinal, unless the graph turns out to have no communities.
pub(crate) fn positions(session: &Session, runs: &[EdgeRun], degrees: &[u32]) -> Result<Option<Pages<u32>>, Stop> {
    let (budget, size) = (session.budget(), session.tuning().piece_arcs);
    let pieces: Vec<&[[u32; 2]]> = runs.iter().flat_map(|run| run.ends.as_chunks().0.chunks(size)).collect();
    let [edges] = session.sums([pieces.iter().map(|piece| piece.len() as u64).sum()])?;
    let stride = coarse_edge_stride(degrees.len() as u64, edges);

    let of_piece = |at: usize, stride: usize| pieces[at].iter().step_by(stride).map(|&ends| Link { ends, edges: 1 });

    let (parents, mut count) = join(session, pieces.len(), |at| of_piece(at, 1), degrees)?;
    let mut links = contract(session, pieces.len(), |at| of_piece(at, stride), &parents)?;
    let mut volumes = summed(session, &parents, count, |at| degrees[at])?;
    let mut levels = vec![Level { parents, sizes: Pages::zeroed(budget, 0)? }];
    while let Some(below) = levels.last().filter(|_| count > 0) {
        let [between] = session.sums([links.iter().map(|link| u64::from(link.edges)).sum()])?;
        if lacks_communities(degrees.len() as f64 / count as f64, (between * stride as u64) as f64 / edges as f64) {
            return Ok(None);
        }
        let sizes = summed(session, &below.parents, count, |at| below.size(at))?;
        let pieces: Vec<&[Link]> = links.chunks(size).collect();
        let parents;
        (parents, count) = join(session, pieces.len(), |at| pieces[at].iter().copied(), &volumes)?;
        links = contract(session, pieces.len(), |at| pieces[at].iter().copied(), &parents)?;
        volumes = summed(session, &parents, count, |at| volumes[at])?;
        levels.push(Level { parents, sizes });
    }
    let (mut above, mut next) = (Pages::<u32>::zeroed(budget, 0)?, 0);
    while let Some(mut level) = levels.pop() {
        for at in 0..level.parents.len() {
            let (size, free) = (level.size(at), above.get_mut(level.parents[at] as usize).unwrap_or(&mut next));
            level.parents[at] = std::mem::replace(free, *free + size);
        }
        above = level.parents;
    }
    Ok(Some(above))
}

impl Level {
    #[inline]
    fn size(&self, at: usize) -> u32 {
        self.sizes.get(at).copied().unwrap_or(1)
    }
}

/// Collective: joins each cluster to the neighbour that has the most edges to it for its volume. Returns the number of the
/// new cluster that each is in, and their count.
fn join<L: Iterator<Item = Link>>(
    session: &Session,
    pieces: usize,
    links: impl Fn(usize) -> L + Sync,
    volumes: &[u32],
) -> Result<(Pages<u32>, usize), Stop> {
    // The merit of the best neighbour, and then its number.
    let mut choices = session.zeroed::<u64>(volumes.len())?;
    let shared = atomic_u64(&mut choices);
    session.map(0..pieces, |piece| {
        for Link { ends: [a, b], edges } in links(piece).filter(|link| link.ends[0] != link.ends[1]) {
            // Equal merits are told apart by chance, or a chain would join up from end to end at once.
            let chance = (a.wrapping_add(b) ^ a.min(b).rotate_left(16)).wrapping_mul(0x9e37_79b9) >> 20;
            for [from, to] in [[a, b], [b, a]] {
                let merit = (edges as f32 / volumes[to as usize] as f32).to_bits() & !0xfff | chance;
                let choice = u64::from(merit) << 32 | u64::from(to);
                if choice > shared[from as usize].load(Relaxed) {
                    shared[from as usize].fetch_max(choice, Relaxed);
                }
            }
        }
    })?;
    session.all_reduce_array(&mut choices, u64::max)?;
    let (mut entries, mut parents) = (session.zeroed::<u32>(volumes.len())?, session.filled(volumes.len(), NONE)?);
    let (forest, mut count) = (Forest::<u32>::new(&mut entries), 0);
    session.map_ranges(choices.len(), |range| {
        range.filter(|&at| choices[at] > 0).for_each(|at| _ = forest.join(at as u32, choices[at] as u32))
    })?;
    for at in (0..choices.len()).filter(|&at| choices[at] > 0) {
        let root = forest.flatten(at as u32) as usize;
        parents[at] = if root == at { count } else { parents[root] };
        count += u32::from(root == at);
    }
    Ok((parents, count as usize))
}

/// Collective: the links between the `parents`. All for one pair come together on one rank.
fn contract<L: Iterator<Item = Link>>(
    session: &Session,
    pieces: usize,
    links: impl Fn(usize) -> L + Sync,
    parents: &[u32],
) -> Result<List<Link>, Stop> {
    let (workers, mut all) = (session.workers(), List::new(session.budget())?);
    let mut rounds = (0..pieces).step_by(8 * session.threads());
    while session.any(rounds.len() > 0)? {
        let round = rounds.next().map_or(0..0, |first| first..pieces.min(first + 8 * session.threads()));
        let parts = session.map(round, |piece| {
            let mut by_rank = vec![Vec::new(); workers];
            for Link { ends, edges } in links(piece) {
                let [a, b] = ends.map(|end| parents[end as usize]);
                if a != b {
                    let rank = (u64::from(a.wrapping_add(b).wrapping_mul(0x9e37_79b9)) * workers as u64) >> 32;
                    by_rank[rank as usize].push(Link { ends: [a.min(b), a.max(b)], edges });
                }
            }
            by_rank
        })?;
        let by_rank = (0..workers).map(|rank| parts.iter().flat_map(|part| &part[rank]).copied().collect());
        session.exchange_items::<Link>(by_rank.collect())?.iter().try_for_each(|links| all.extend(links))?;
    }
    session.install(|| all.par_sort_unstable_by_key(|link| bytemuck::cast::<_, u64>(link.ends)));
    all.merge_neighbours(|kept, next| {
        (kept.ends == next.ends).then(|| Link { edges: kept.edges.saturating_add(next.edges), ..kept })
    });
    Ok(all)
}

/// For each of `count` parents, the sum of its children's values.
fn summed(session: &Session, parents: &[u32], count: usize, value: impl Fn(usize) -> u32) -> Result<Pages<u32>, Stop> {
    let mut sums = session.zeroed::<u32>(count)?;
    for (at, &parent) in parents.iter().enumerate() {
        sums.get_mut(parent as usize).into_iter().for_each(|sum| *sum = sum.saturating_add(value(at)));
    }
    Ok(sums)
}

/// About the most that [`positions`] takes on one of `workers`, with what its caller needs to judge them.
pub(crate) fn bytes(vertices: u64, edges: u64, workers: u64) -> u64 {
    (16 * vertices).max(14 * vertices + 26 * edges / coarse_edge_stride(vertices, edges) as u64 / workers)
}
