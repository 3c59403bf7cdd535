//! The minimum spanning forest of the undirected view: the lightest edges that keep every component connected. Of two
//! opposite arcs the lighter counts, and equal weights rank by the ids of the ends, so there is exactly one.
//!
//! After Borůvka: in each round every tree takes its lightest edge out, which at least halves the number of trees. Ranks
//! keep their own edges. Each tree has its home on one rank, and others know of it only if they have one of its edges.

use std::sync::atomic::Ordering::Relaxed;

use bytemuck::{Pod, Zeroable};
use gemel_engine::{Algorithm, Answer, Array, DisjointSets, Job, List, Mirrors, Settings, Stop, View};

use crate::common::edges::{self, Edge};
use crate::common::{self, parallel};

const NONE: u32 = u32::MAX;

pub fn algorithm() -> Algorithm {
    Algorithm::new("spanning-forest", "Find the lightest edges that keep each component connected", &["weight"], run)
        .keyed_by(edges::KEYS)
        .needing(|share| 12 * common::undirected_arcs(share) + 36 * share.known_vertices() + 28 * share.vertices)
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Link {
    edge: Edge,
    /// Those that it joins. The same one twice stands for no link.
    trees: [u32; 2],
}

impl Link {
    #[inline(always)]
    fn is_open(&self) -> bool {
        self.trees[0] != self.trees[1]
    }

    #[inline(always)]
    fn precedes(&self, other: &Self) -> bool {
        (self.edge.value, self.edge.ends) < (other.edge.value, other.edge.ends)
    }
}

fn run(job: &Job, _: &Settings) -> Result<Answer, Stop> {
    let (mut links, mut trees) = links(job)?;
    if links.len() >= u32::MAX as usize {
        return Err(Stop::unsuitable("a worker has too many edges for a spanning forest; add workers"));
    }
    let mut forest = job.list()?;
    while job.reduce(links.len() as u64)? > 0 {
        let (first, own) = (first_name(job, trees.own().len())?, trees.own());
        let lightest = lightest(job, &links, &trees, first)?;
        let (count, joined) = join(job, &lightest[own.start as usize..own.end as usize], first, &mut forest)?;
        drop(lightest);
        let mut names = job.mirrored(&trees, |place| joined[place as usize])?;
        trees = job.mirrors(count, &mut names)?;
        job.end_step(own.len() as u64, links.len() as u64)?;
        rename(job, &mut links, &names)?;
    }
    drop(links);
    let forest = edges::sorted(job, forest)?;
    let (total, count) =
        (job.reduce(forest.iter().map(|edge| edge.value).sum::<f64>())?, job.reduce(forest.len() as u64)?);
    if !total.is_finite() {
        return Err(common::weights_overflow());
    }
    let answer = edges::answer(job, &forest, &[edges::REAL])?;
    Ok(answer.with_figure("total", total + 0.0).with_figure("trees", job.vertex_count() - count))
}

/// This rank's edges, each between the trees of its ends' numbers.
fn links(job: &Job) -> Result<(List<Link>, Mirrors), Stop> {
    let (rows, directed) = (job.row_parts(View::Out)?, job.is_directed());
    let trees = rows.mirrors(job)?;
    let (ordinals, start) = (job.mirrored(&trees, |place| rows.ordinal(place))?, trees.own().start);
    let links = parallel::find_all(job, 0..rows.limit(), |from, links| {
        let (from, Some(tree)) = (from as u32, trees.number(from as u32)) else { return };
        for (arc, &place) in rows.arcs(from).zip(rows.row(from)) {
            let to = rows.own().start + place;
            // Of the two arcs of an edge, each rank takes about half.
            if from != to && (directed || (from < to) == (from ^ to).is_multiple_of(2)) {
                let edge = Edge::undirected(ordinals[tree as usize], rows.ordinal(place), rows.weight(arc));
                links.push(Link { edge, trees: [tree, start + place] });
            }
        }
    })?;
    Ok((links, trees))
}

/// A tree's name is the same on all ranks, whose trees follow each other. This rank has `own` of them.
fn first_name(job: &Job, own: usize) -> Result<u32, Stop> {
    Ok(job.gather(&[own as u32])?[..job.rank()].iter().sum())
}

/// By number, each of this rank's trees' first link on any rank, with the names of that tree and of the other.
fn lightest(job: &Job, links: &[Link], trees: &Mirrors, first_name: u32) -> Result<Array<Link>, Stop> {
    // One above the link's place.
    let (mut places, mut lightest) = (job.array::<u32>(trees.limit())?, job.array::<Link>(trees.limit())?);
    let shared = places.shared();
    job.parallel(&mut job.per_thread(|| Ok(()))?, parallel::pieces(0..links.len()), |(), piece| {
        for (link, place) in links[piece.clone()].iter().zip(piece.start as u32 + 1..) {
            let better = |best: u32| (best == 0 || link.precedes(&links[best as usize - 1])).then_some(place);
            link.trees.iter().for_each(|&tree| _ = shared[tree as usize].fetch_update(Relaxed, Relaxed, better));
        }
    })?;
    let names = (job.ranks() > 1).then(|| job.mirrored(trees, |place| first_name + place)).transpose()?;
    parallel::in_pieces(job, &mut lightest, |first, piece| {
        for ((link, &place), tree) in piece.iter_mut().zip(&places[first..]).zip(first as u32..) {
            if place > 0 {
                let Link { edge, trees: [a, b] } = links[place as usize - 1];
                let name = |tree: u32| names.as_ref().map_or(tree, |names| names[tree as usize]);
                *link = Link { edge, trees: [tree, a ^ b ^ tree].map(name) };
            }
        }
    })?;
    trees.merge(job, &mut lightest, |a, b| if !a.is_open() || b.is_open() && b.precedes(&a) { b } else { a })?;
    Ok(lightest)
}

/// Joins each of this rank's trees, whose names start at `first`, to the one that its link leads to, and adds those edges to
/// the `forest`. Returns how many of the new trees have their home here, and the new name of each old one that has a link.
fn join(job: &Job, lightest: &[Link], first: u32, forest: &mut List<Edge>) -> Result<(usize, Array<u32>), Stop> {
    let (len, mut parents) = (lightest.len(), job.array::<u32>(lightest.len())?);
    let (sets, is_own) = (parents.disjoint_sets(), |name: u32| (name.wrapping_sub(first) as usize) < len);
    // Two trees may choose one edge, which joins them only once.
    forest.extend(&parallel::find_all(job, 0..len, |tree, chosen| {
        let link @ Link { edge, trees: [_, other] } = lightest[tree];
        chosen.extend((link.is_open() && is_own(other) && sets.join(tree as u32, other - first)).then_some(edge));
    })?)?;
    // At most one link leaves each set that has been joined here.
    let mut exits = parallel::find_all(job, 0..if job.ranks() > 1 { len } else { 0 }, |tree, exits| {
        let link = lightest[tree];
        exits.extend((link.is_open() && !is_own(link.trees[1])).then(|| Exit {
            tree: tree as u32,
            set: sets.least(tree as u32),
            top: link.trees[1],
        }))
    })?;
    find_tops(job, (sets, len, first), &mut exits)?;

    let (mut names, mut count) = (job.array::<u32>(len)?, 0);
    let mut chosen = job.list()?;
    for exit in exits.iter().filter(|exit| exit.top != first + exit.set) {
        names[exit.set as usize] = NONE;
        chosen.extend(&[lightest[exit.tree as usize].edge])?;
    }
    forest.extend(&chosen)?;
    for tree in 0..len {
        let least = sets.least(tree as u32) as usize;
        (names[tree], count) = match least == tree {
            true if lightest[tree].is_open() && names[tree] != NONE => (count, count + 1),
            true => (NONE, count),
            false => (names[least], count),
        };
    }
    if job.ranks() > 1 {
        let first = first_name(job, count as usize)?;
        names.iter_mut().filter(|name| **name != NONE).for_each(|name| *name += first);
        let found = at_tops(job, &exits, len, |tree| names[tree as usize])?;
        exits.iter().zip(found.iter()).for_each(|(exit, &name)| names[exit.set as usize] = name);
        (0..len).for_each(|tree| names[tree] = names[sets.least(tree as u32) as usize]);
    }
    Ok((count as usize, names))
}

/// A link from a `tree` to one of another rank. That and the least of its `set` are places.
#[derive(Clone, Copy)]
struct Exit {
    tree: u32,
    set: u32,
    /// The name of a tree that the chosen links lead to.
    top: u32,
}

/// Follows the chosen links from each exit to their end, twice as far in each round. Where two sets have chosen each other,
/// the lower one is the end.
fn find_tops(job: &Job, (sets, len, first): (DisjointSets, usize, u32), exits: &mut [Exit]) -> Result<(), Stop> {
    if job.reduce(exits.len() as u64)? == 0 {
        return Ok(());
    }
    let tops = at_tops(job, exits, len, |tree| first + sets.least(tree))?;
    exits.iter_mut().zip(tops.iter()).for_each(|(exit, &top)| exit.top = top);
    let mut tops = job.array::<u32>(len)?;
    tops.iter_mut().zip(first..).for_each(|(top, name)| *top = name);
    loop {
        exits.iter().for_each(|exit| tops[exit.set as usize] = exit.top);
        let (further, mut moved) = (at_tops(job, exits, len, |set| tops[set as usize])?, 0);
        for (exit, &further) in exits.iter_mut().zip(further.iter()) {
            let top = if further == first + exit.set { further.min(exit.top) } else { further };
            moved += u64::from(std::mem::replace(&mut exit.top, top) != top);
        }
        if job.reduce(moved)? == 0 {
            return Ok(());
        }
    }
}

/// For each exit, the `value` that the home of its top gives for that tree's place. This rank has `len` trees.
fn at_tops(job: &Job, exits: &[Exit], len: usize, value: impl Fn(u32) -> u32 + Sync) -> Result<Array<u32>, Stop> {
    let mut found = job.array::<u32>(exits.len())?;
    found.iter_mut().zip(exits).for_each(|(name, exit)| *name = exit.top);
    let values = job.mirrored(&job.mirrors(len, &mut found)?, value)?;
    found.iter_mut().for_each(|found| *found = values[*found as usize]);
    Ok(found)
}

/// Gives the trees their new `names`, and drops the links that then lie within one.
fn rename(job: &Job, links: &mut List<Link>, names: &[u32]) -> Result<(), Stop> {
    let kept = parallel::in_pieces(job, links, |first, piece| {
        let mut kept = 0;
        for at in 0..piece.len() {
            let link = Link { trees: piece[at].trees.map(|tree| names[tree as usize]), ..piece[at] };
            piece[kept] = link;
            kept += usize::from(link.is_open());
        }
        first..first + kept
    })?;
    let len = kept.into_iter().fold(0, |len, range| {
        links.copy_within(range.clone(), len);
        len + range.len()
    });
    links.truncate(len);
    Ok(())
}
