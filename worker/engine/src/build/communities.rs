//! Orders the vertices of the whole graph so that those which are closely linked lie together.
//!
//! Each vertex joins the neighbour that it is most tied to. The clusters become the vertices of a smaller graph, and so on
//! until no edge is left. The order lists each cluster's members together, at every level, as in Arai, Shiokawa, Yamamuro,
//! Onizuka and Iwamura, "Rabbit Order: Just-in-time Parallel Reordering for Fast Graph Analysis". Ranks keep their own
//! edges, wherever those came in, and each is home to a range of every level's clusters.

use std::sync::atomic::Ordering::Relaxed;

use bytemuck::{Pod, Zeroable};
use rayon::slice::ParallelSliceMut;

use super::cutting::interleave;
use super::edge_list::EdgeList;
use crate::base::{List, Pages, Stop, atomic_u64, keep_at_front};
use crate::partition::{Homes, Mentions};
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

/// The clusters of one level that this rank is home to.
struct Level {
    /// The place of each one's parent, among those `above`.
    parents: Pages<u32>,
    above: Mentions,
    /// The vertices in each; empty where they are the vertices.
    sizes: Pages<u32>,
}

/// Collective: the positions of the ordinals that this rank is home to, unless the graph turns out to have no communities.
pub(crate) fn positions(session: &Session, edges: &EdgeList, degrees: &[u32]) -> Result<Option<Pages<u32>>, Stop> {
    let (budget, size, vertices) = (session.budget(), session.tuning().piece_arcs, edges.homes().len());
    let pieces: Vec<&[[u32; 2]]> = edges.runs.iter().flat_map(|run| run.ends.as_chunks().0.chunks(size)).collect();
    let stride = coarse_edge_stride(vertices as u64, edges.count);
    let of_piece = |at: usize, stride: usize| pieces[at].iter().step_by(stride).map(|&ends| Link { ends, edges: 1 });

    let (parents, homes) = join(session, (pieces.len(), |at| of_piece(at, 1)), &edges.vertices, degrees)?;
    let by_place = edges.vertices.fetch(session, |at| parents[at])?;
    let mut links = contract(session, pieces.len(), |at| of_piece(at, stride), by_place)?;
    let mut levels = vec![Level::new(session, parents, &homes, Pages::zeroed(budget, 0)?)?];
    let mut volumes = levels[0].summed(session, |at| degrees[at])?;
    while let Some(below) = levels.last().filter(|below| below.above.homes().len() > 0) {
        let ([between], homes) =
            (session.sums([links.iter().map(|link| link.edges as u64).sum()])?, below.above.homes());
        let between = (between * stride as u64) as f64 / edges.count as f64;
        if lacks_communities(vertices as f64 / homes.len() as f64, between) {
            return Ok(None);
        }
        let sizes = below.summed(session, |at| below.size(at))?;
        let clusters = Mentions::new(session, homes, 2 * links.len(), |set| {
            links.iter().flat_map(|link| link.ends).for_each(|end| set.insert(end))
        })?;
        session.map_pieces(&mut links, |_, links| {
            links.iter_mut().for_each(|link| link.ends = link.ends.map(|end| clusters.place(end) as u32))
        })?;
        let pieces: Vec<&[Link]> = links.chunks(size).collect();
        let of_piece = |at: usize| pieces[at].iter().copied();
        let (parents, homes) = join(session, (pieces.len(), of_piece), &clusters, &volumes)?;
        links = contract(session, pieces.len(), of_piece, clusters.fetch(session, |at| parents[at])?)?;
        let level = Level::new(session, parents, &homes, sizes)?;
        volumes = level.summed(session, |at| volumes[at])?;
        levels.push(level);
    }
    let (mut starts, mut next, mut giant) = (Pages::zeroed(budget, 0)?, 0, None);
    while let Some(level) = levels.pop() {
        starts = level.starts(session, &mut starts, &mut next)?;
        giant.get_or_insert(next);
    }
    // The component with the most levels came first. Left so, the last ranks would get none of it, and no part in a search.
    interleave(session, &mut starts, [giant.unwrap_or(0), next])?;
    Ok(Some(starts))
}

impl Level {
    /// Collective. `homes` are those of the `parents`.
    fn new(session: &Session, mut parents: Pages<u32>, homes: &Homes, sizes: Pages<u32>) -> Result<Self, Stop> {
        let above = Mentions::replacing(session, homes, vec![&mut parents])?;
        Ok(Self { parents, above, sizes })
    }

    #[inline]
    fn size(&self, at: usize) -> u32 {
        self.sizes.get(at).copied().unwrap_or(1)
    }

    /// For each parent by its place, the sum of the values of its children here.
    fn sums(&self, session: &Session, value: impl Fn(usize) -> u32) -> Result<Pages<u32>, Stop> {
        let mut sums = session.zeroed::<u32>(self.above.len())?;
        for (at, &parent) in self.parents.iter().enumerate() {
            sums.get_mut(parent as usize).into_iter().for_each(|sum| *sum = sum.saturating_add(value(at)));
        }
        Ok(sums)
    }

    /// Collective: for each parent that this rank is home to, the sum of the values of all its children.
    fn summed(&self, session: &Session, value: impl Fn(usize) -> u32) -> Result<Pages<u32>, Stop> {
        self.above.merged(session, self.sums(session, value)?, u32::saturating_add)
    }

    /// Collective: the first position of each cluster, given those of the `parents`. Any that has none comes `next`.
    fn starts(mut self, session: &Session, parents: &mut [u32], next: &mut u32) -> Result<Pages<u32>, Stop> {
        let mut free = self.sums(session, |at| self.size(at))?;
        self.above.fetch_add(session, &mut free, parents)?;
        let orphans = (0..self.parents.len()).filter(|&at| self.parents[at] == NONE);
        let orphans = Homes::of_lengths(session, orphans.map(|at| self.size(at) as usize).sum())?;
        let mut own_next = *next + orphans.own().start;
        *next += orphans.len() as u32;
        for at in 0..self.parents.len() {
            let (size, free) = (self.size(at), free.get_mut(self.parents[at] as usize).unwrap_or(&mut own_next));
            self.parents[at] = std::mem::replace(free, *free + size);
        }
        Ok(self.parents)
    }
}

/// Twelve bits that both of two clusters draw alike.
#[inline(always)]
fn chance(a: u32, b: u32) -> u32 {
    (a.wrapping_add(b) ^ a.min(b).rotate_left(16)).wrapping_mul(0x9e37_79b9) >> 20
}

/// Collective: joins each cluster to the neighbour that has the most edges to it for its volume. The ends of the `links` are
/// places among the `clusters`. Returns the new cluster that each of this rank's is in, and the homes of those.
fn join<L: Iterator<Item = Link>>(
    session: &Session,
    (pieces, links): (usize, impl Fn(usize) -> L + Sync),
    clusters: &Mentions,
    volumes: &[u32],
) -> Result<(Pages<u32>, Homes), Stop> {
    let own = clusters.homes().own();
    let known = clusters.fetch(session, |at| [own.start + at as u32, volumes[at]])?;
    // The merit of the best neighbour, and then its number.
    let mut choices = session.zeroed::<u64>(known.len())?;
    let shared = atomic_u64(&mut choices);
    session.map(0..pieces, |piece| {
        for Link { ends, edges } in links(piece).filter(|link| link.ends[0] != link.ends[1]) {
            let [[a, a_volume], [b, b_volume]] = ends.map(|end| known[end as usize]);
            // Equal merits are told apart by chance, or a chain would join up from end to end at once.
            let merit = (edges as f32 / (a_volume as f32 * b_volume as f32)).to_bits() & !0xfff | chance(a, b);
            for (from, to) in [(ends[0], b), (ends[1], a)] {
                let choice = u64::from(merit) << 32 | u64::from(to);
                if choice > shared[from as usize].load(Relaxed) {
                    shared[from as usize].fetch_max(choice, Relaxed);
                }
            }
        }
    })?;
    drop(known);
    let choices = clusters.merged(session, choices, u64::max)?;
    let mut targets = Pages::unfilled(session.budget(), own.len())?;
    for ((target, &choice), number) in targets.iter_mut().zip(choices.iter()).zip(own) {
        *target = if choice > 0 { choice as u32 } else { number };
    }
    drop(choices);
    number_trees(session, clusters.homes(), targets)
}

/// Collective: numbers the trees in which each cluster points at its target, or at itself if it is in none. Both ends of a
/// link see the same merit in it, so every tree ends in two that point at each other.
fn number_trees(session: &Session, homes: &Homes, mut targets: Pages<u32>) -> Result<(Pages<u32>, Homes), Stop> {
    let budget = session.budget();
    let beyond = Mentions::look_up(session, homes, Pages::copy_of(budget, &targets)?, |at| targets[at])?;
    let (mut trees, mut open) = (session.filled(targets.len(), NONE)?, Pages::unfilled(budget, targets.len())?);
    let (mut roots, mut open_count) = (0, 0);
    for (at, number) in homes.own().enumerate().filter(|&(at, number)| targets[at] != number) {
        // Chance picks the root of the two, so that the next level's homes are about equal.
        let is_root = (beyond[at] == number) & ((number < targets[at]) == (chance(number, targets[at]) & 1 == 0));
        (trees[at], open[open_count]) = (if is_root { roots } else { NONE }, at as u32);
        (roots, open_count) = (roots + u32::from(is_root), open_count + usize::from(!is_root));
    }
    drop(beyond);
    open.truncate(open_count);
    let above = Homes::of_lengths(session, roots as usize)?;
    trees.iter_mut().for_each(|tree| *tree = tree.saturating_add(above.own().start));
    while session.any(!open.is_empty())? {
        let mut asked = Pages::copy_of(budget, &open)?;
        asked.iter_mut().for_each(|at| *at = targets[*at as usize]);
        let found = Mentions::look_up(session, homes, asked, |at| [trees[at], targets[at]])?;
        for (&at, found) in open.iter().zip(found.iter()) {
            [trees[at as usize], targets[at as usize]] = *found;
        }
        let count = keep_at_front(&mut open, |at| trees[at as usize] == NONE);
        open.truncate(count);
    }
    Ok((trees, above))
}

/// Collective: the links between the `parents`, which are given by place. All for one pair come together on one rank.
fn contract<L: Iterator<Item = Link>>(
    session: &Session,
    pieces: usize,
    links: impl Fn(usize) -> L + Sync,
    parents: Pages<u32>,
) -> Result<List<Link>, Stop> {
    let (workers, mut all) = (session.workers(), List::new(session.budget())?);
    let mut rounds = (0..pieces).step_by(2 * session.threads());
    while session.any(rounds.len() > 0)? {
        let round = rounds.next().map_or(0..0, |first| first..pieces.min(first + 2 * session.threads()));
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
    drop(parents);
    session.install(|| all.par_sort_unstable_by_key(|link| bytemuck::cast::<_, u64>(link.ends)));
    all.merge_neighbours(|kept, next| {
        (kept.ends == next.ends).then(|| Link { edges: kept.edges.saturating_add(next.edges), ..kept })
    });
    Ok(all)
}

/// About the most that [`positions`] takes on this one of `workers`, with what its caller needs to judge them.
pub(crate) fn bytes(edges: &EdgeList, workers: usize) -> u64 {
    let (vertices, own) = (edges.homes().len() as u64, edges.homes().own().len() as u64);
    let links = edges.count / coarse_edge_stride(vertices, edges.count) as u64 / workers as u64;
    let (places, bitmaps) = (own.max(edges.vertices.len() as u64), vertices);
    (16 * (places + own)).max(8 * places + 12 * own + 26 * links) + bitmaps
}
