//! The minimum spanning forest of the undirected view: the lightest edges that keep every component connected. Of two
//! opposite arcs the lighter counts, and equal weights rank by the ids of the ends, so there is exactly one.
//!
//! After Borůvka: in each round every tree takes its lightest edge out, which at least halves the number of trees. Ranks
//! keep their own edges, and share only those choices.

use std::sync::atomic::Ordering::Relaxed;

use bytemuck::{Pod, Zeroable};
use gemel_engine::{Algorithm, Answer, Array, Job, List, Settings, Stop, View};

use crate::common::edges::{self, Edge};
use crate::common::{self, parallel};

pub fn algorithm() -> Algorithm {
    Algorithm::new("spanning-forest", "Find the lightest edges that keep each component connected", &["weight"], run)
        .keyed_by(edges::KEYS)
        .needing(|share| 12 * common::undirected_arcs(share) + 36 * share.all_vertices + 28 * share.vertices)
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
        let lightest = lightest(job, &links, trees)?;
        let mut parents = job.array::<u32>(trees)?;
        let (sets, own) =
            (parents.disjoint_sets(), [job.rank(), job.rank() + 1].map(|rank| trees * rank / job.ranks()));
        let chosen = parallel::find_all(job, 0..trees, |tree, chosen| {
            let link = lightest[tree];
            let other = (link.trees[0] ^ link.trees[1] ^ tree as u32) as usize;
            // Two trees may choose one edge.
            if link.is_open() && (tree < other || lightest[other].edge.ends != link.edge.ends) {
                sets.join(tree as u32, other as u32);
                chosen.extend((own[0]..own[1]).contains(&tree).then_some(link.edge));
            }
        })?;
        forest.extend(&chosen)?;
        let (mut names, mut count) = (job.array::<u32>(trees)?, 0);
        for tree in (0..trees).filter(|&tree| lightest[tree].is_open()) {
            let least = sets.least(tree as u32) as usize;
            (names[tree], count) = if least == tree { (count, count + 1) } else { (names[least], count) };
        }
        job.end_step(trees as u64, links.len() as u64)?;
        rename(job, &mut links, &names)?;
        trees = count as usize;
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

/// This rank's edges, each between the trees of its ends' numbers; and a bound on those.
fn links(job: &Job) -> Result<(List<Link>, usize), Stop> {
    let (rows, ordinals, directed) = (job.row_parts(View::Out)?, job.ordinals()?, job.is_directed());
    let links = parallel::find_all(job, 0..rows.limit(), |from, links| {
        for (arc, &place) in rows.arcs(from as u32).zip(rows.row(from as u32)) {
            let trees = [from as u32, rows.own().start + place];
            // Of the two arcs of an edge, each rank takes about half.
            if trees[0] != trees[1] && (directed || (trees[0] < trees[1]) == (trees[0] ^ trees[1]).is_multiple_of(2)) {
                links.push(Link {
                    edge: Edge::undirected(ordinals[from], rows.ordinal(place), rows.weight(arc)),
                    trees,
                });
            }
        }
    })?;
    Ok((links, rows.limit()))
}

/// For each tree, its first link on any rank.
fn lightest(job: &Job, links: &[Link], trees: usize) -> Result<Array<Link>, Stop> {
    // One above the link's place.
    let (mut places, mut lightest) = (job.array::<u32>(trees)?, job.array::<Link>(trees)?);
    let shared = places.shared();
    job.parallel(&mut job.per_thread(|| Ok(()))?, parallel::pieces(0..links.len()), |(), piece| {
        for (link, place) in links[piece.clone()].iter().zip(piece.start as u32 + 1..) {
            let better = |best: u32| (best == 0 || link.precedes(&links[best as usize - 1])).then_some(place);
            link.trees.iter().for_each(|&tree| _ = shared[tree as usize].fetch_update(Relaxed, Relaxed, better));
        }
    })?;
    parallel::in_pieces(job, &mut lightest, |first, piece| {
        let chosen = piece.iter_mut().zip(&places[first..]).filter(|(_, place)| **place > 0);
        chosen.for_each(|(link, &place)| *link = links[place as usize - 1]);
    })?;
    job.merge(&mut lightest, |a, b| if !a.is_open() || b.is_open() && b.precedes(&a) { b } else { a })?;
    Ok(lightest)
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
