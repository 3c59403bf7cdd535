//! The least value in each connected component, by union-find: first within each rank, then across them.
//!
//! A few edges of each vertex usually reveal the giant component, whose other edges need not be read. After Sutton,
//! Ben-Nun and Barak, "Optimizing Parallel Graph Connectivity Computation via Subgraph Sampling".

use foldhash::HashMap;

use super::context::Context;
use super::forest::Forest;
use crate::base::{Bitmap, Combine, Pages, Scalar, Stop, atomic_u32, commonest, has, ones};
use crate::graph::Csr;
use crate::plan::Method;
use crate::runtime::{bytes_of, items_of, unzip_payload, zip_payload};
use crate::storage::Column;

const SAMPLES: usize = 256;

pub(crate) fn union_find<T: Scalar>(cx: &Context, column: &mut Column<T>) -> Result<(), Stop> {
    let (session, len) = (cx.session, cx.graph.chunks().len());
    let mut parents = Pages::<u32>::zeroed(session.budget(), len)?;
    let giant = join_within_rank(cx, &mut parents)?;
    let forest = Forest(atomic_u32(&mut parents));
    let giants = (session.workers() > 1).then(|| grow_giants(cx, forest, giant)).transpose()?;
    let values = column.values_mut(session)?;
    let offers = session.map_ranges(len, |range| {
        let (values, mut offers) = (&*values, Vec::<(u32, T)>::new());
        for (local, &value) in (range.start as u32..).zip(&values[range]) {
            let root = forest.root(local);
            match offers.last_mut() {
                Some((last, least)) if *last == root => *least = Combine::Min.apply(*least, value),
                _ if value < values[root as usize] => offers.push((root, value)),
                _ => {}
            }
        }
        offers
    })?;
    for (root, offer) in offers.into_iter().flatten() {
        values[root as usize] = Combine::Min.apply(values[root as usize], offer);
    }
    if let Some(giants) = giants {
        join_across_ranks(cx, forest, giant, &giants, values)?;
    }
    let mut least = Pages::<T>::zeroed(session.budget(), len)?;
    session.map_pieces(&mut least, |first, piece| {
        piece.iter_mut().zip(first as u32..).for_each(|(least, local)| *least = values[forest.root(local) as usize]);
    })?;
    *column = Column::of(least);
    session.checkpoint()?;
    session.report_step(Method::UnionFind, cx.vertex_count(), cx.graph.statistics.arcs);
    Ok(())
}

/// Joins the ends of all arcs between local vertices. Returns a vertex of what seems the largest component.
fn join_within_rank(cx: &Context, parents: &mut [u32]) -> Result<u32, Stop> {
    let (session, sides, start, len) = (cx.session, &cx.graph.sides, cx.graph.chunks().start(), parents.len());
    let linked = |word: usize| sides.iter().fold(0, |bits, side| bits | side.rows.present[start as usize / 64 + word]);
    // Each vertex hangs below its first neighbour, if that is a lower one. Then each root tries two more.
    let roots = session.map_pieces(parents, |first, piece| {
        let mut roots = Vec::new();
        for (word, parents) in (first / 64..).zip(piece.chunks_mut(64)) {
            for rows in sides.iter().map(|side| &side.rows) {
                for local in ones(word, rows.present[start as usize / 64 + word]) {
                    let drop = &mut parents[local as usize % 64];
                    *drop = local.saturating_sub(rows.first(start + local)).max(*drop);
                }
            }
            let unhung = parents.iter().rev().fold(0, |bits, &drop| bits << 1 | u64::from(drop == 0));
            roots.extend(ones(word, unhung & linked(word)).map(|local| start + local));
        }
        roots
    })?;
    let forest = Forest(atomic_u32(parents));
    session.map(roots, |roots| {
        for rows in sides.iter().map(|side| &side.rows) {
            for (at, &root) in roots.iter().enumerate() {
                rows.prefetch_ahead(&roots, at);
                rows.row(root).iter().take(2).for_each(|&neighbour| _ = forest.join(root - start, neighbour));
            }
        }
    })?;

    let sample = (0..len as u32)
        .step_by(len / SAMPLES + 1)
        .filter(|&local| linked(local as usize / 64) >> (local % 64) & 1 == 1);
    let (giant, share) = commonest(sample.map(|local| forest.root(local)));
    let is_large = cx.planner.skips_giant(share);
    session.map_ranges(len, |range| {
        let mut giant = giant;
        for local in (range.start / 64..range.end.div_ceil(64)).flat_map(|word| ones(word, linked(word))) {
            if is_large {
                let root = forest.root(local);
                if root == giant {
                    continue;
                }
                giant = forest.root(giant);
            }
            // Where nothing is skipped, each edge need only be seen from its higher end.
            let end = if is_large { u32::MAX } else { local };
            for side in sides {
                let row = side.rows.row(start + local).iter().skip(usize::from(!is_large && sides.len() == 1));
                row.take_while(|&&neighbour| neighbour < end).for_each(|&neighbour| _ = forest.join(local, neighbour));
            }
        }
    })?;
    Ok(giant)
}

/// Collective: for each rank, a bitmap of vertices in its giant.
///
/// In a skewed graph many vertices have all their neighbours on other ranks. One whose first neighbour is in a giant
/// that touches its own rank's joins that here, at the cost of one bit.
fn grow_giants(cx: &Context, own: Forest, giant: u32) -> Result<Vec<Vec<u64>>, Stop> {
    let (session, chunks, sides) = (cx.session, cx.graph.chunks(), &cx.graph.sides);
    let (len, gather) = (chunks.len(), |bits: &[u64]| {
        Ok::<Vec<Vec<u64>>, Stop>(
            session.all_gather(bytes_of(bits))?.iter().map(|bytes| items_of(bytes).into_owned()).collect(),
        )
    });
    let giant = if len > 0 { own.root(giant) } else { 0 };
    let mut in_giant = Bitmap::empty(session.budget(), len)?;
    session.map_pieces(&mut in_giant, |first, words| {
        for (word, bits) in (first..).zip(words) {
            let locals = (64 * word..len.min(64 * word + 64)).rev();
            *bits = locals.fold(0, |bits, local| bits << 1 | u64::from(own.root(local as u32) == giant));
        }
    })?;
    let giants = gather(&in_giant)?;
    let adopted = session.map(giants.iter().enumerate(), |(owner, theirs)| {
        let touching = |word: usize, among: u64| {
            let of_side = |rows: &Csr| {
                let present = ones(word, rows.present[word] & among);
                present.fold(0, |bits, row| bits | u64::from(has(&in_giant, rows.first(row))) << (row % 64))
            };
            sides.iter().fold(0, |bits, side| bits | of_side(&side.rows))
        };
        let words = chunks.words(owner).zip(theirs);
        let are_joined = owner != chunks.rank() && words.clone().any(|(word, &bits)| touching(word, bits) != 0);
        words.filter(|_| are_joined).map(|(word, &bits)| touching(word, !bits)).collect::<Vec<u64>>()
    })?;
    for adopted in session.exchange_items(adopted)? {
        for (word, (bits, more)) in in_giant.iter_mut().zip(adopted).enumerate() {
            ones(word, more & !*bits).for_each(|local| _ = own.join(local, giant));
            *bits |= more;
        }
    }
    gather(&in_giant)
}

/// Collective: lowers the value of each local root to the least in its whole component.
///
/// An arc between two ranks' giants matters once. Any other arc has an end outside a giant, and is found from
/// there. Only the arcs that join two trees go to all ranks, so at most one for each root.
fn join_across_ranks<T: Scalar>(
    cx: &Context,
    own: Forest,
    giant: u32,
    giants: &[Vec<u64>],
    values: &mut [T],
) -> Result<(), Stop> {
    let (session, chunks, sides) = (cx.session, cx.graph.chunks(), &cx.graph.sides);
    let (start, len) = (chunks.start(), chunks.len());
    let giant = if len > 0 { own.root(giant) } else { 0 };
    let in_giant = &giants[chunks.rank()][..];
    let pairs_for = |owner: usize| {
        let others = sides.iter().filter(move |_| owner != chunks.rank()).map(|side| &side.rows);
        let rows_where = move |is_giant: u64| {
            others.clone().flat_map(move |rows| {
                let words = chunks.words(owner).zip(giants[owner].iter());
                words
                    .flat_map(move |(word, bits)| ones(word, rows.present[word] & !(bits ^ is_giant)))
                    .map(move |row| (row, rows.row(row)))
            })
        };
        let between_giants = rows_where(!0).find(|(_, row)| row.iter().any(|&local| has(in_giant, local)));
        let rest = rows_where(0).flat_map(move |(remote, row)| {
            let mut last = None;
            let roots = row.iter().map(move |&local| if has(in_giant, local) { giant } else { own.root(local) });
            roots.filter(move |&root| last.replace(root) != Some(root)).map(move |root| [remote, start + root])
        });
        between_giants.map(|(remote, _)| [remote, start + giant]).into_iter().chain(rest).peekable()
    };
    let mut pairs: Vec<_> = (0..session.workers()).map(pairs_for).collect();
    let mut parents = Pages::<u32>::zeroed(session.budget(), chunks.limit())?;
    let (fleet, mut joined) = (Forest(atomic_u32(&mut parents)), Bitmap::empty(session.budget(), len)?);
    while session.any(pairs.iter_mut().any(|pairs| pairs.peek().is_some()))? {
        let batches = pairs.iter_mut().map(|pairs| pairs.take(session.tuning().batch_items).collect()).collect();
        let received = session.exchange_items(batches)?.into_iter().flatten();
        let between_roots = received.map(|[global, root]| [start + own.root(global - start), root]);
        let news: Vec<[u32; 2]> = between_roots.filter(|&[a, b]| fleet.join(a, b)).collect();
        for [a, b] in session.gather_items(&news)? {
            fleet.join(a, b);
            [a, b]
                .iter()
                .filter(|root| chunks.globals(chunks.rank()).contains(root))
                .for_each(|root| joined.insert(root - start));
        }
    }

    let mut least = HashMap::<u32, T>::default();
    let offer = |least: &mut HashMap<u32, T>, root: u32, value: T| {
        least.entry(root).and_modify(|least| *least = Combine::Min.apply(*least, value)).or_insert(value);
    };
    joined.members().for_each(|local| offer(&mut least, fleet.root(start + local), values[local as usize]));
    let (roots, offers): (Vec<u32>, Vec<T>) = least.iter().unzip();
    for payload in session.all_gather(zip_payload(&offers, &roots))? {
        let (offers, roots) = unzip_payload::<T, u32>(&payload);
        roots.iter().zip(offers.iter()).for_each(|(&root, &value)| offer(&mut least, root, value));
    }
    joined.members().for_each(|local| values[local as usize] = least[&fleet.root(start + local)]);
    Ok(())
}
