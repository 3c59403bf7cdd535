//! A level of a breadth-first search in which each unreached vertex looks for one parent.

use crate::base::{Bitmap, Stop, View, has, mask_of};
use crate::exec::context::Context;
use crate::exec::frontier::{Frontier, with_bits};
use crate::graph::Csr;
use crate::partition::Global;
use crate::runtime::{bytes_of, items_of, list_members, vectorised};

/// Collective: the vertices that are `seen`, or in the next level. Each rank's bitmap goes round the ring, so that no rank
/// looks for a parent that an earlier one has found.
pub(super) fn bottom_up(cx: &Context, view: View, active: &Frontier, seen: &[u64]) -> Result<Bitmap, Stop> {
    let (session, chunks, link) = (cx.session, cx.graph.chunks(), &cx.session.link);
    let size = session.tuning().piece_vertices.div_ceil(256);
    let (mut held, mut arrived) = (Bitmap::unfilled(session.budget(), 64 * seen.len())?, None::<Vec<u8>>);
    with_bits(cx, active, |active| {
        let Some(active) = active else { return Err(Stop::internal("a search has no level of all vertices")) };
        for owner in [session.rank()].into_iter().chain(link.behind()) {
            let (first, known) = (chunks.words(owner).start, arrived.as_deref().map_or(seen.into(), items_of::<u64>));
            if known.len() != held.len() {
                held = Bitmap::unfilled(session.budget(), 64 * known.len())?;
            }
            let sides = cx.graph.sides(view.reversed());
            session.map(held.chunks_mut(size).zip(known.chunks(size)).enumerate(), |(at, (words, known))| {
                words.copy_from_slice(known);
                for side in sides {
                    vectorised(
                        #[inline(always)]
                        || find_parents(&side.rows, active, first + at * size, words),
                    )
                }
            })?;
            if let (Some(next), Some(previous)) = (link.ahead().next(), link.behind().next()) {
                link.close(next, bytes_of(&held));
                arrived = Some(link.only(previous)?);
                link.flush();
            }
        }
        Ok(())
    })?;
    arrived.map_or(Ok(held), |own| Bitmap::copy_of(session.budget(), &items_of(&own)))
}

/// Adds to `seen`, whose first word is number `first`, the rows that have an `active` neighbour.
#[inline(always)]
fn find_parents(rows: &Csr, active: &[u64], first: usize, seen: &mut [u64]) {
    // The first neighbour is the greatest hub, and these lie in sequence: try it before touching any row.
    for (word, seen) in (first..).zip(seen.iter_mut()) {
        let open = rows.present[word] & !*seen;
        let found = match rows.first_of_word(word) {
            Some(firsts) if open.count_ones() > 32 => mask_of(firsts, |first| has(active, first)),
            _ => Global::ones(word, open)
                .fold(0, |bits, row| bits | u64::from(has(active, rows.first(row))) << (row.0 % 64)),
        };
        *seen |= found & open;
    }
    let mut undecided: Vec<Global> = Vec::new();
    list_members(first..first + seen.len(), |word| rows.present[word] & !seen[word - first], &mut undecided);
    for (at, &row) in undecided.iter().enumerate() {
        rows.prefetch_ahead(&undecided, at);
        // Several at a time, so that the branch is easier to guess.
        let mut groups = rows.row(row)[1..].chunks(8);
        let found = groups.any(|group| group.iter().fold(false, |found, &neighbour| found | has(active, neighbour)));
        seen[row.index() / 64 - first] |= u64::from(found) << (row.0 % 64);
    }
}
