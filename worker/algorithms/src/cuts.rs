//! What holds the undirected view together. `articulation` gives each vertex the number of pieces that its component falls
//! into without it. `bridges` lists the edges whose loss splits a component.
//!
//! After Tarjan and Vishkin, "An Efficient Parallel Biconnectivity Algorithm", on a breadth-first forest. Every rank has
//! the forest, and only its own rows. A subtree is a range of the preorder, so its edges show by their least and greatest
//! far end whether it has another way out.

use gemel_engine::{Adjacency, Algorithm, Along, Answer, Array, Job, Settings, Share, Stop, View};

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
    common::adjacency_bytes(share) + 32 * share.all_vertices + 4 * share.vertices
}

/// All by number. A root is its own parent.
struct Forest {
    parents: Array<u32>,
    /// The first and the last place of each subtree in the preorder.
    spans: Array<[u32; 2]>,
    /// The least and the greatest place that it or an edge from it has, leaving out the forest's edges.
    reaches: Array<[u32; 2]>,
}

impl Forest {
    fn new(job: &Job, rows: &Adjacency) -> Result<Self, Stop> {
        let (depths, own) = (depths(job)?, rows.own());
        let (mut parents, places) = (job.array::<u32>(rows.limit())?, own.start as usize..own.end as usize);
        parallel::in_pieces(job, &mut parents[places.clone()], |first, piece| {
            for (parent, vertex) in piece.iter_mut().zip(own.start + first as u32..) {
                let is_above = |other: &u32| depths[*other as usize] < depths[vertex as usize];
                *parent = rows.row(vertex).iter().copied().find(is_above).unwrap_or(vertex);
            }
        })?;
        job.share(&mut parents, own.clone())?;
        let order = by_depth(job, rows, &depths)?;
        let family = || order.iter().map(|&vertex| (vertex as usize, parents[vertex as usize] as usize));
        drop(depths);

        // At first a span holds the vertex's offset among its parent's descendants, and the number of its own.
        let (mut spans, mut next_root) = (job.array::<[u32; 2]>(rows.limit())?, 0);
        for (vertex, parent) in family().rev() {
            let size = spans[vertex][1] + 1;
            let taken = if parent == vertex { &mut next_root } else { &mut spans[parent][1] };
            spans[vertex][0] = std::mem::replace(taken, *taken + size);
        }
        for (vertex, parent) in family() {
            let first = spans[vertex][0] + if parent == vertex { 0 } else { spans[parent][0] + 1 };
            spans[vertex] = [first, first + spans[vertex][1]];
        }
        let (mut reaches, widen) =
            (job.array::<[u32; 2]>(rows.limit())?, |a: [u32; 2], b: [u32; 2]| [a[0].min(b[0]), a[1].max(b[1])]);
        parallel::in_pieces(job, &mut reaches[places], |first, piece| {
            for (reach, vertex) in piece.iter_mut().zip(own.start + first as u32..) {
                // Children lie within the span anyway.
                let others = rows.row(vertex).iter().filter(|&&other| other != parents[vertex as usize]);
                *reach =
                    others.fold(spans[vertex as usize], |reach, &other| widen(reach, [spans[other as usize][0]; 2]));
            }
        })?;
        job.share(&mut reaches, own.clone())?;
        family().rev().for_each(|(vertex, parent)| reaches[parent] = widen(reaches[parent], reaches[vertex]));
        job.end_step(own.len() as u64, job.row_parts(View::Out)?.arc_count() as u64)?;
        Ok(Self { parents, spans, reaches })
    }

    /// Whether an edge leads from the subtree of `vertex` out of that of `above`.
    #[inline(always)]
    fn escapes(&self, vertex: u32, above: u32) -> bool {
        let ([least, greatest], [first, last]) = (self.reaches[vertex as usize], self.spans[above as usize]);
        (least < first) | (greatest > last)
    }
}

/// By number, the hops from the smallest vertex of the same component.
fn depths(job: &Job) -> Result<Array<u32>, Stop> {
    let (mut labels, mut depths) = (job.column(0), job.column(u32::MAX));
    job.update(&job.all(), &mut labels, |vertex, label| *label = vertex.ordinal())?;
    job.settle(View::Both, job.all(), &mut labels, Along::Same, None)?;

    let (rows, labels) = (job.row_parts(View::Out)?, job.values(&labels)?);
    let roots = (0..).zip(labels).filter(|&(place, &label)| label == rows.ordinal(place)).map(|(_, &root)| root);
    let roots: Vec<u32> = roots.collect();
    roots.iter().for_each(|&root| job.set(&mut depths, root, 0));
    job.settle(View::Out, job.frontier(&roots)?, &mut depths, Along::PlusOne, None)?;
    job.collect_by_number(&depths)
}

/// The numbers of all vertices, with every parent before its children.
fn by_depth(job: &Job, rows: &Adjacency, depths: &[u32]) -> Result<Array<u32>, Stop> {
    let numbers = || (0..job.ranks()).flat_map(|rank| rows.numbers_of(rank));
    let deepest = numbers().map(|number| depths[number as usize]).max().unwrap_or(0);
    let (mut starts, mut order) = (job.array::<u32>(deepest as usize + 2)?, job.array(job.vertex_count() as usize)?);
    numbers().for_each(|number| starts[depths[number as usize] as usize + 1] += 1);
    (1..starts.len()).for_each(|depth| starts[depth] += starts[depth - 1]);
    for number in numbers() {
        let next = &mut starts[depths[number as usize] as usize];
        order[*next as usize] = number;
        *next += 1;
    }
    Ok(order)
}

fn list_bridges(job: &Job) -> Result<Answer, Stop> {
    let rows = job.adjacency(false)?;
    let (forest, ordinals, own) = (Forest::new(job, &rows)?, job.ordinals()?, rows.own());
    let bridges = parallel::find_all(job, own.start as usize..own.end as usize, |vertex, bridges| {
        let parent = forest.parents[vertex] as usize;
        if parent != vertex && !forest.escapes(vertex as u32, vertex as u32) {
            bridges.push(Edge::undirected(ordinals[vertex], ordinals[parent], 0.0));
        }
    })?;
    let count = job.reduce(bridges.len() as u64)?;
    Ok(edges::answer(job, &edges::sorted(job, bridges)?, &[])?.with_figure("bridges", count))
}

/// Each biconnected block is a set of vertices that hang together, and a head: the parent of its highest ones. Without a
/// vertex, there is a piece for each block that it is the head of, and one for the block that it lies in.
fn pieces(job: &Job) -> Result<Answer, Stop> {
    let rows = job.adjacency(false)?;
    let forest = Forest::new(job, &rows)?;
    let parent = |vertex: u32| forest.parents[vertex as usize];
    let mut blocks =
        sets::joined_by(job, &rows, |vertex, other| match (parent(vertex) == other, parent(other) == vertex) {
            (true, _) => forest.escapes(vertex, other),
            (_, true) => forest.escapes(other, vertex),
            _ => true,
        })?;
    let (blocks, own) = (blocks.disjoint_sets(), rows.own());
    let (mut pieces, mut is_counted) = (job.array::<u32>(own.len())?, job.array::<u8>(rows.limit())?);
    for vertex in (0..job.ranks()).flat_map(|rank| rows.numbers_of(rank)).filter(|&vertex| parent(vertex) != vertex) {
        let mut count =
            |vertex: u32| pieces.get_mut(vertex.wrapping_sub(own.start) as usize).map(|pieces| *pieces += 1);
        count(vertex);
        let (block, head) = (blocks.least(vertex), parent(vertex));
        if block != blocks.least(head) && std::mem::replace(&mut is_counted[block as usize], 1) == 0 {
            count(head);
        }
    }
    let points = job.reduce(pieces.iter().filter(|&&pieces| pieces > 1).count() as u64)?;
    Ok(job.scores(job.column_from(pieces)?)?.with_figure("articulation_points", points))
}
