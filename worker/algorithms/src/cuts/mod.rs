//! What holds the undirected view together. `articulation` gives each vertex the number of pieces that its component falls
//! into without it. `bridges` lists the edges whose loss splits a component.
//!
//! After Tarjan and Vishkin, "An Efficient Parallel Biconnectivity Algorithm", on a breadth-first forest. A subtree is a
//! range of the preorder, so its edges show by their least and greatest far end whether it has another way out.

mod forest;

use std::sync::atomic::Ordering::Relaxed;

use gemel_engine::{Adjacency, Algorithm, Along, Answer, Array, Column, Job, Settings, Share, Stop, View};

use self::forest::Forest;
use crate::common::edges::{self, Edge};
use crate::common::{self, parallel, sets};

pub fn articulation() -> Algorithm {
    let about = "Count the pieces that a component falls into without each vertex";
    Algorithm::new("articulation", about, &["pieces"], |job, _| job.undirected(false, pieces)).needing(bytes)
}

pub fn bridges() -> Algorithm {
    let run = |job: &Job, _: &Settings| job.undirected(false, list_bridges);
    Algorithm::new("bridges", "List the edges whose loss splits a component", &[], run)
        .keyed_by(edges::KEYS)
        .needing(|share| bytes(share) + 24 * share.vertices * u64::from(share.low_degree))
}

fn bytes(share: &Share) -> u64 {
    common::adjacency_bytes(share) + 36 * share.known_vertices() + 4 * share.vertices
}

/// A forest, and by number what its subtrees cover.
struct Subtrees<'a> {
    forest: Forest<'a>,
    /// The first and the last place of each in the preorder of its tree.
    spans: Array<[u32; 2]>,
    /// The least and the greatest place that it or an edge from it has, leaving out the forest's edges.
    reaches: Array<[u32; 2]>,
}

impl<'a> Subtrees<'a> {
    fn new(job: &Job, rows: &'a Adjacency<'a>) -> Result<Self, Stop> {
        let (depths, own) = (by_number(job, rows, depths(job)?)?, rows.own());
        let forest = Forest::new(job, rows, |vertex| {
            let is_above = |other: &u32| depths[*other as usize] < depths[vertex as usize];
            rows.row(vertex).iter().copied().find(is_above).unwrap_or(vertex)
        })?;
        drop(depths);

        // At first a span holds the vertex's offset among its parent's descendants, and the number of its own.
        let mut spans = job.array::<[u32; 2]>(rows.limit())?;
        forest.up(job, &mut spans, |child, parent| (child[0], parent[1]) = (parent[1], parent[1] + child[1] + 1))?;
        forest.down(job, &mut spans, |child, parent| {
            let first = parent[0] + 1 + child[0];
            *child = [first, first + child[1]];
        })?;
        rows.mirrors().share(job, &mut spans)?;

        let (mut reaches, widen) =
            (job.array::<[u32; 2]>(rows.limit())?, |a: [u32; 2], b: [u32; 2]| [a[0].min(b[0]), a[1].max(b[1])]);
        parallel::in_pieces(job, &mut reaches[own.start as usize..own.end as usize], |first, piece| {
            for (reach, vertex) in piece.iter_mut().zip(own.start + first as u32..) {
                // Children lie within the span anyway.
                let others = rows.row(vertex).iter().filter(|&&other| other != forest.parent(vertex));
                *reach =
                    others.fold(spans[vertex as usize], |reach, &other| widen(reach, [spans[other as usize][0]; 2]));
            }
        })?;
        forest.up(job, &mut reaches, |child, parent| *parent = widen(*parent, *child))?;
        job.end_step(own.len() as u64, rows.arc_count() as u64)?;
        Ok(Self { forest, spans, reaches })
    }

    /// Whether an edge leads from the subtree of `vertex` out of that of `above`. The vertex or its parent must be this rank's.
    #[inline(always)]
    fn escapes(&self, vertex: u32, above: u32) -> bool {
        let ([least, greatest], [first, last]) = (self.reaches[vertex as usize], self.spans[above as usize]);
        (least < first) | (greatest > last)
    }
}

/// The hops from the smallest vertex of the same component.
fn depths(job: &Job) -> Result<Column<u32>, Stop> {
    let (mut labels, mut depths) = (job.column(0), job.column(u32::MAX));
    job.update(&job.all(), &mut labels, |vertex, label| *label = vertex.ordinal())?;
    job.settle(View::Both, job.all(), &mut labels, Along::Same, None)?;

    let (rows, labels) = (job.row_parts(View::Out)?, job.values(&labels)?);
    let roots = (0..).zip(labels).filter(|&(place, &label)| label == rows.ordinal(place)).map(|(_, &root)| root);
    let roots: Vec<u32> = roots.collect();
    roots.iter().for_each(|&root| job.set(&mut depths, root, 0));
    job.settle(View::Out, job.frontier(&roots)?, &mut depths, Along::PlusOne, None)?;
    Ok(depths)
}

fn by_number(job: &Job, rows: &Adjacency, column: Column<u32>) -> Result<Array<u32>, Stop> {
    let values = job.values(&column)?;
    job.mirrored(rows.mirrors(), |place| values[place as usize])
}

fn list_bridges(job: &Job) -> Result<Answer, Stop> {
    let rows = job.compact_adjacency(false)?;
    let (trees, own) = (Subtrees::new(job, &rows)?, rows.own());
    let ordinals = job.mirrored(rows.mirrors(), |place| rows.ordinal(own.start + place))?;
    let bridges = parallel::find_all(job, own.start as usize..own.end as usize, |vertex, bridges| {
        let parent = trees.forest.parent(vertex as u32) as usize;
        if parent != vertex && !trees.escapes(vertex as u32, vertex as u32) {
            bridges.push(Edge::undirected(ordinals[vertex], ordinals[parent], 0.0));
        }
    })?;
    let count = job.reduce(bridges.len() as u64)?;
    Ok(edges::answer(job, &edges::sorted(job, bridges)?, &[])?.with_figure("bridges", count))
}

/// Each biconnected block is a set of vertices that hang together, and a head: the parent of its highest ones. Without a
/// vertex, there is a piece for each block that it is the head of, and one for the block that it lies in.
fn pieces(job: &Job) -> Result<Answer, Stop> {
    let rows = job.compact_adjacency(false)?;
    let (trees, own) = (Subtrees::new(job, &rows)?, rows.own());
    let (parent, children) = (|vertex: u32| trees.forest.parent(vertex), trees.forest.children());
    let blocks =
        sets::smallest_members(job, &rows, |vertex, other| match (parent(vertex) == other, parent(other) == vertex) {
            (true, _) => trees.escapes(vertex, other),
            (_, true) => trees.escapes(other, vertex),
            _ => true,
        })?;
    let (blocks, mut pieces) = (by_number(job, &rows, blocks)?, job.array::<u32>(own.len())?);
    parallel::in_pieces(job, &mut pieces, |first, piece| {
        piece
            .iter_mut()
            .zip(own.start + first as u32..)
            .for_each(|(count, vertex)| *count = (parent(vertex) != vertex).into())
    })?;
    let counts = pieces.shared();
    let count = |head: u32| counts[(head - own.start) as usize].fetch_add(1, Relaxed);
    // A bridge is a block by itself. Any other may hang from its head by several children.
    let mut hanging = parallel::find_all(job, 0..children.len(), |at, hanging| {
        let (child, head) = (children[at], parent(children[at]));
        match trees.escapes(child, child) {
            false => _ = count(head),
            true => {
                hanging.extend(Some([blocks[child as usize], head]).filter(|link| link[0] != blocks[head as usize]))
            }
        }
    })?;
    hanging.sort_unstable();
    hanging.chunk_by(|a, b| a == b).for_each(|same| _ = count(same[0][1]));
    let points = job.reduce(pieces.iter().filter(|&&pieces| pieces > 1).count() as u64)?;
    Ok(job.scores(job.column_from(pieces)?)?.with_figure("articulation_points", points))
}
