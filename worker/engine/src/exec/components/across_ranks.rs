//! Joins the components that the ranks have found within their own vertices.

use crate::base::Forest;
use crate::base::{Bitmap, Combine, Pages, RankIndex, Scalar, Stop, has};
use crate::exec::context::Context;
use crate::graph::Csr;
use crate::partition::{Global, Local};
use crate::runtime::{bytes_of, items_of};

/// Collective: for each rank, a bitmap of vertices in its giant, of which this one knows `in_giant` already.
///
/// In a skewed graph many vertices have all their neighbours on other ranks. One whose first neighbour is in a giant
/// that touches its own rank's joins that here, at the cost of one bit.
pub(crate) fn grow_giants(
    cx: &Context,
    own: Forest<Local>,
    giant: Local,
    in_giant: &mut [u64],
) -> Result<Vec<Vec<u64>>, Stop> {
    let (session, chunks, sides) = (cx.session, cx.graph.chunks(), &cx.graph.sides);
    let (len, gather) = (chunks.len(), |bits: &[u64]| {
        Ok::<Vec<Vec<u64>>, Stop>(
            session.all_gather(bytes_of(bits))?.iter().map(|bytes| items_of(bytes).into_owned()).collect(),
        )
    });
    let giant = if len > 0 { own.root(giant) } else { Local(0) };
    // Any other vertex is a tree by itself, for which its bit is enough.
    let first_word = chunks.words(chunks.rank()).start;
    let linked = |word: usize| sides.iter().fold(0, |bits, side| bits | side.rows.present[first_word + word]);
    let size = session.tuning().piece_vertices / 64;
    // In search order the whole giant is known already.
    let pieces = in_giant.chunks_mut(size).zip((0..).step_by(size)).filter(|_| !cx.graph.vertices.is_in_search_order);
    session.map(pieces, |(words, first)| {
        for (word, bits) in (first..).zip(words) {
            let others = Local::ones(word, linked(word) & !*bits);
            *bits = others.fold(*bits, |bits, local| bits | u64::from(own.root(local) == giant) << (local.0 % 64));
        }
    })?;
    let giants = gather(in_giant)?;
    let adopted = session.map(giants.iter().enumerate(), |(owner, theirs)| {
        let touching = |word: usize, among: u64| {
            let of_side = |rows: &Csr| {
                let present = Global::ones(word, rows.present[word] & among);
                present.fold(0, |bits, row| bits | u64::from(has(in_giant, rows.first(row))) << (row.0 % 64))
            };
            sides.iter().fold(0, |bits, side| bits | of_side(&side.rows))
        };
        let words = chunks.words(owner).zip(theirs);
        let are_joined = owner != chunks.rank() && words.clone().any(|(word, &bits)| touching(word, bits) != 0);
        words.filter(|_| are_joined).map(|(word, &bits)| touching(word, !bits)).collect::<Vec<u64>>()
    })?;
    for adopted in session.exchange_items(adopted)? {
        for (word, (bits, more)) in in_giant.iter_mut().zip(adopted).enumerate() {
            Local::ones(word, more & linked(word) & !*bits).for_each(|local| _ = own.join(local, giant));
            *bits |= more;
        }
    }
    gather(in_giant)
}

/// Collective: lowers the value of each local root to the least in its whole component.
///
/// An arc between two ranks' giants matters once. Any other arc has an end outside a giant, and is found from
/// there. Only the arcs that join two trees go to all ranks, so at most one for each root.
pub(crate) fn join_across_ranks<T: Scalar>(
    cx: &Context,
    own: Forest<Local>,
    giant: Local,
    giants: &[Vec<u64>],
    values: &mut [T],
) -> Result<(), Stop> {
    let (session, chunks, sides) = (cx.session, cx.graph.chunks(), &cx.graph.sides);
    let (start, len) = (chunks.start(), chunks.len());
    let giant = if len > 0 { own.root(giant) } else { Local(0) };
    let in_giant = &giants[chunks.rank()][..];
    let root = move |local: Local| if has(in_giant, local) { giant } else { own.root(local) };
    let pairs_for = |owner: usize| {
        let others = sides.iter().filter(move |_| owner != chunks.rank()).map(|side| &side.rows);
        let rows_where = move |is_giant: u64| {
            others.clone().flat_map(move |rows| {
                let words = chunks.words(owner).zip(giants[owner].iter());
                words
                    .flat_map(move |(word, bits)| Global::ones(word, rows.present[word] & !(bits ^ is_giant)))
                    .map(move |row| (row, rows.row(row)))
            })
        };
        let between_giants = rows_where(!0).find(|(_, row)| row.iter().any(|&local| has(in_giant, local)));
        let rest = rows_where(0).flat_map(move |(remote, row)| {
            let mut last = None;
            let roots = row.iter().map(move |&local| root(local));
            roots.filter(move |&root| last.replace(root) != Some(root)).map(move |root| [remote, start + root])
        });
        between_giants.map(|(remote, _)| [remote, start + giant]).into_iter().chain(rest).peekable()
    };
    let mut pairs: Vec<_> = (0..session.workers()).map(pairs_for).collect();

    // Only a tree that has an arc to another rank gets a place in the fleet's forest.
    let (mut roots, own_words) = (Bitmap::empty(session.budget(), chunks.limit())?, chunks.words(chunks.rank()));
    for (word, in_giant) in in_giant.iter().enumerate() {
        let mirrored = sides.iter().fold(0, |bits, side| bits | side.mirrored[word]);
        Local::ones(word, mirrored & !in_giant).for_each(|local| roots.insert(start + own.root(local)));
    }
    (len > 0).then(|| roots.insert(start + giant));
    session.share_array(&mut roots, own_words.start as u32..own_words.end as u32)?;
    let (index, count) = (RankIndex::of(session.budget(), &roots)?, roots.count());
    let (place, mut parents) = (|root: Global| index.below(&roots, root), Pages::zeroed(session.budget(), count)?);
    let fleet = Forest::<u32>::new(&mut parents);
    while session.any(pairs.iter_mut().any(|pairs| pairs.peek().is_some()))? {
        let batches = pairs.iter_mut().map(|pairs| pairs.take(session.items_per_rank()).collect()).collect();
        let received = session.exchange_items(batches)?.into_iter().flatten();
        let between_roots = received.map(|[global, other]| [start + root(global - start), other].map(place));
        let news: Vec<[u32; 2]> = between_roots.filter(|&[a, b]| fleet.join(a, b)).collect();
        session.gather_items(&news)?.into_iter().for_each(|[a, b]| _ = fleet.join(a, b));
    }

    let own_roots = || own_words.clone().flat_map(|word| Global::ones(word, roots[word]));
    let trees = || own_roots().map(|root| (root - start, fleet.root(place(root)) as usize));
    let mut least = session.filled(count, T::UNREACHED)?;
    trees().for_each(|(local, tree)| least[tree] = Combine::Min.apply(least[tree], values[local]));
    session.all_reduce_array(&mut least, |a, b| Combine::Min.apply(a, b))?;
    trees().for_each(|(local, tree)| values[local] = least[tree]);
    Ok(())
}
