//! Union-find over one rank's vertices, and the least value of each tree.

use super::across_ranks::{grow_giants, join_across_ranks};
use crate::base::Forest;
use crate::base::{Bitmap, Combine, Pages, Scalar, Stop, commonest, in_eights, ones};
use crate::exec::context::Context;
use crate::graph::{ArcBatch, Csr, Piece, Side, expand_filtered};
use crate::partition::{Global, Local};
use crate::plan::Method;
use crate::runtime::{list_members, vectorised};
use crate::storage::Column;

const SAMPLES: usize = 256;

pub(crate) fn union_find<T: Scalar>(cx: &Context, column: &mut Column<T>) -> Result<(), Stop> {
    let (session, size) = (cx.session, cx.session.tuning().piece_vertices);
    let mut parents = Pages::<u32>::unfilled(session.budget(), cx.graph.chunks().len())?;
    let (giant, mut in_giant) = join_within_rank(cx, &mut parents)?;
    let forest = Forest::<Local>::new(&mut parents);
    let giants = (session.workers() > 1).then(|| grow_giants(cx, forest, giant, &mut in_giant)).transpose()?;
    let values = column.values_mut(session)?;
    let giant = if values.is_empty() { giant } else { forest.root(giant) };

    let pieces = in_giant.chunks_mut(size / 64).zip(values.chunks_mut(size)).zip((0..).step_by(size));
    let pieces = session.map(pieces, |((words, values), first)| {
        vectorised(
            #[inline(always)]
            || Members::gather(forest, giant, first, words, values),
        )
    })?;
    for Members { least, far, .. } in &pieces {
        values[giant] = Combine::Min.apply(values[giant], *least);
        in_eights(far, |[local, root]| values[root] = Combine::Min.apply(values[root], values[local]));
    }
    if let Some(giants) = giants {
        join_across_ranks(cx, forest, giant, &giants, values)?;
    }
    pieces.iter().for_each(|piece| in_eights(&piece.far, |[local, root]| values[local] = values[root]));
    let least = values.get(giant.index()).copied().unwrap_or(T::UNREACHED);
    session.map(values.chunks_mut(size).zip(in_giant.chunks(size / 64)).zip(&pieces), |((values, words), piece)| {
        in_eights(&piece.near, |[place, root]| values[place] = values[root]);
        for (values, &word) in values.chunks_mut(64).zip(words) {
            if word == u64::MAX { values.fill(least) } else { ones(0, word).for_each(|at| values[at as usize] = least) }
        }
    })?;
    session.checkpoint()?;
    session.report_step(Method::UnionFind, cx.vertex_count(), cx.graph.statistics.arcs);
    Ok(())
}

/// What a piece of the vertices has of the trees.
struct Members<T> {
    /// The least value in the giant.
    least: T,
    /// The other vertices that are no roots, each with its root: as places if that is in the piece, or else as local numbers.
    near: Vec<[Local; 2]>,
    far: Vec<[Local; 2]>,
}

impl<T: Scalar> Members<T> {
    /// Completes the piece's words of `in_giant`, and lowers the values of the roots to those of their near members.
    #[inline(always)]
    fn gather(forest: Forest<Local>, giant: Local, first: u32, in_giant: &mut [u64], values: &mut [T]) -> Self {
        let (mut least, mut near, mut far) = (T::UNREACHED, Vec::new(), Vec::new());
        for (word, (in_giant, values)) in (first as usize / 64..).zip(in_giant.iter_mut().zip(values.chunks(64))) {
            for local in Local::ones(word, !*in_giant & !0 >> (64 - values.len())) {
                let root = forest.root(local);
                *in_giant |= u64::from(root == giant) << (local.0 % 64);
                match root.0.checked_sub(first) {
                    _ if root == giant || root == local => {}
                    Some(place) => near.push([Local(local.0 - first), Local(place)]),
                    None => far.push([local, root]),
                }
            }
            least = match *in_giant {
                u64::MAX => values.iter().copied().fold(least, |a, b| Combine::Min.apply(a, b)),
                some => ones(0, some).fold(least, |a, at| Combine::Min.apply(a, values[at as usize])),
            };
        }
        in_eights(&near, |[place, root]| values[root] = Combine::Min.apply(values[root], values[place]));
        Self { least, near, far }
    }
}

/// Joins the ends of all arcs between local vertices. Returns a vertex of what seems the largest component, and some
/// of that component's vertices.
fn join_within_rank(cx: &Context, parents: &mut [u32]) -> Result<(Local, Bitmap), Stop> {
    let (session, sides, start, len) = (cx.session, &cx.graph.sides, cx.graph.chunks().start(), parents.len());
    let linked = |word: usize| sides.iter().fold(0, |bits, side| bits | side.rows.present[start.index() / 64 + word]);
    // Then the first neighbours alone span the components, and no other arc need be read.
    let is_spanned = cx.graph.vertices.is_in_search_order;
    let roots = session.map_pieces(parents, |first, piece| {
        let mut roots = Vec::new();
        vectorised(
            #[inline(always)]
            || {
                hang_below_first_neighbours(sides, (start, first), piece, |word, unhung| {
                    let open = if is_spanned { 0 } else { unhung & linked(word) };
                    roots.extend(Local::ones(word, open).map(|local| start + local))
                })
            },
        );
        roots
    })?;
    let forest = Forest::<Local>::new(parents);
    session.map(roots, |roots| {
        for rows in sides.iter().map(|side| &side.rows) {
            for (at, &root) in roots.iter().enumerate() {
                rows.prefetch_ahead(&roots, at);
                rows.row(root).iter().take(2).for_each(|&neighbour| _ = forest.join(root - start, neighbour));
            }
        }
    })?;

    let sample: Vec<Local> = (0..len as u32)
        .step_by(len / SAMPLES + 1)
        .map(Local)
        .filter(|local| linked(local.index() / 64) >> (local.0 % 64) & 1 == 1)
        .collect();
    let find_giant = || commonest(sample.iter().map(|&local| forest.root(local)));
    let mut giant = find_giant();
    let members = sample.iter().filter(|&&local| forest.root(local) == giant).count();
    if !is_spanned && cx.planner.samples_more_arcs(members, sample.len()) {
        session.map_ranges(len, |range| {
            let rows = &sides[0].rows;
            // Reading the rows first lets their cache misses overlap.
            let sampled = (range.start as u32..range.end as u32).step_by(4).map(Local);
            let ends = sampled.map(|local| [local, rows.row(start + local).last().copied().unwrap_or(local)]);
            ends.collect::<Vec<_>>().into_iter().for_each(|[local, last]| _ = forest.join(local, last));
        })?;
        giant = find_giant();
    }
    let mut in_giant = Bitmap::unfilled(session.budget(), len)?;
    let size = session.tuning().piece_vertices / 64;
    session.map(in_giant.chunks_mut(size).enumerate(), |(piece, words)| {
        for (word, bits) in (piece * size..).zip(words) {
            let locals = Local::each(64 * word as u32..len.min(64 * word + 64) as u32);
            *bits = locals.fold(0, |bits, local| bits | u64::from(forest.flatten(local) == giant) << (local.0 % 64));
        }
    })?;
    if is_spanned {
        return Ok((giant, in_giant));
    }
    let has_short_rows = cx.graph.statistics.is_low_degree();
    session.map(in_giant.chunks(size).enumerate(), |(piece, words)| {
        let (mut open, first, own) = (Vec::<Global>::new(), start.index() / 64 + piece * size, piece * size);
        list_members(first..first + words.len(), |word| linked(word - first + own) & !words[word - first], &mut open);
        if has_short_rows {
            return sides.iter().for_each(|side| join_all_arcs(forest, &side.rows, (start, &open)));
        }
        for (at, &row) in open.iter().enumerate() {
            sides.iter().for_each(|side| side.rows.prefetch_ahead(&open, at));
            // Once a vertex is in the giant, its other edges are seen from their far ends, if they matter.
            let (mut root, mut giant) = (forest.root(row - start), forest.root(giant));
            for side in sides {
                for &neighbour in side.rows.row(row) {
                    if root == giant {
                        break;
                    }
                    if !forest.is_below(neighbour, root) {
                        forest.join(root, neighbour);
                        (root, giant) = (forest.root(root), forest.root(giant));
                    }
                }
            }
        }
    })?;
    Ok((giant, in_giant))
}

/// Joins the ends of the arcs of some rows. Most hang below one root already, which is seen without a branch for each row.
fn join_all_arcs(forest: Forest<Local>, rows: &Csr, (start, list): (Global, &[Global])) {
    let whole = Piece::whole(list.len());
    expand_filtered(rows, (list, &whole), false, None, &mut ArcBatch::new(), &mut |batch, count| {
        for (origins, targets) in batch.origins.chunks(64).zip(batch.targets[..count].chunks(64)) {
            let ends = |at: usize| (list[origins[at] as usize] - start, targets[at]);
            let are_apart = (0..targets.len()).rev().map(ends).map(|(a, b)| !forest.have_one_parent(a, b));
            for (a, b) in
                ones(0, are_apart.fold(0, |mask, apart| 2 * mask + u64::from(apart))).map(|at| ends(at as usize))
            {
                forest.join(a, b);
            }
        }
    });
}

/// Hangs each vertex of a piece below its first neighbour, if that is a lower one, or as far above that as the piece
/// shows. Hands `take_roots` each word of the bitmap of the others.
#[inline(always)]
fn hang_below_first_neighbours(
    sides: &[Side],
    (start, first): (Global, usize),
    piece: &mut [u32],
    mut take_roots: impl FnMut(usize, u64),
) {
    for at in (0..piece.len()).step_by(64) {
        let (word, mut drops) = ((first + at) / 64, [0u32; 64]);
        for rows in sides.iter().map(|side| &side.rows) {
            let present = rows.present[start.index() / 64 + word];
            let mut hang = |bit: usize, neighbour: Local| {
                let drop = ((64 * word + bit) as u32).saturating_sub(neighbour.0);
                drops[bit] = drops[bit].max(drop * (present >> bit & 1) as u32);
            };
            match rows.first_of_word(start.index() / 64 + word) {
                Some(firsts) => (0..64).for_each(|bit| hang(bit, firsts[bit])),
                None => {
                    Local::ones(word, present).for_each(|local| hang(local.index() % 64, rows.first(start + local)))
                }
            }
        }
        take_roots(word, drops.iter().rev().fold(0, |bits, &drop| bits << 1 | u64::from(drop == 0)));
        for (own, drop) in (at..piece.len()).zip(drops) {
            piece[own] = 0;
            piece[own] = drop + piece[own.checked_sub(drop as usize).unwrap_or(own)];
        }
    }
}
