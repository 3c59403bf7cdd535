//! The minimum spanning forest of the undirected view: the lightest edges that keep every component connected. Of two
//! opposite arcs the lighter counts, and equal weights rank by the ids of the ends, so there is exactly one.
//!
//! After Borůvka: in each round every tree takes its lightest edge out, which at least halves the number of trees. Ranks
//! keep their own edges. Each tree has its home on one rank, and others know of it only if they have one of its edges.

mod joining;
mod link;

use std::sync::atomic::Ordering::Relaxed;

use gemel_engine::{Algorithm, Answer, Array, Job, List, Mirrors, Settings, Stop, View};

use self::joining::{first_name, join};
use self::link::Link;
use crate::common::edges::{self, Edge};
use crate::common::{self, parallel};

pub fn algorithm() -> Algorithm {
    Algorithm::new("spanning-forest", "Find the lightest edges that keep each component connected", &["weight"], run)
        .keyed_by(edges::KEYS)
        .needing(|share| 12 * common::undirected_arcs(share) + 36 * share.known_vertices() + 28 * share.vertices)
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
