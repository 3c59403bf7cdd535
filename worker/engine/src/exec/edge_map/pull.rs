//! A dense step. Each rank combines the signals of its own vertices for every other rank in ring order, and sends
//! them while it goes on to the next. Work is divided by arcs: only a row that is cut is merged afterwards.

use std::ops::Range;

use bytemuck::Pod;

use super::rule::Rule;
use crate::base::{Pages, Stop, prefetch};
use crate::exec::columns::{Columns, Window};
use crate::exec::context::Context;
use crate::exec::frontier::{Frontier, with_bits};
use crate::exec::signals::Signals;
use crate::exec::vertex::Vertex;
use crate::exec::vertex_map::in_pieces;
use crate::graph::{ArcBatch, Csr, Piece, cut_rows, expand_filtered};
use crate::partition::{Global, Local};
use crate::runtime::{bytes_of, items_of, list_members, unzip_payload};

/// The rows that one rank's vertices have here, and which of them take part.
struct Receivers<'a> {
    rows: &'a Csr,
    words: Range<usize>,
    filter: Option<&'a [u64]>,
}

/// A piece of work: the rows of some words, or a piece of those of one word that has too many arcs.
struct RowGroup {
    words: Range<usize>,
    piece: Option<Piece>,
}

impl Receivers<'_> {
    fn list(&self, words: Range<usize>) -> Vec<Global> {
        let wanted = |word: usize| self.filter.map_or(!0, |bits| bits[word - self.words.start]);
        let mut list = Vec::new();
        list_members(words, |word| self.rows.present[word] & wanted(word), &mut list);
        list
    }

    fn groups(&self, arcs: usize, most_rows: usize) -> Vec<RowGroup> {
        let mut groups = Vec::new();
        for words in self.rows.cut_words(self.words.clone(), arcs, most_rows) {
            match self.rows.arcs_before(Global(words.end as u32 * 64))
                - self.rows.arcs_before(Global(words.start as u32 * 64))
            {
                0 => {}
                count if count <= 2 * arcs => groups.push(RowGroup { words, piece: None }),
                _ => {
                    let pieces = cut_rows(self.rows, &self.list(words.clone()), arcs);
                    groups
                        .extend(pieces.into_iter().map(|piece| RowGroup { words: words.clone(), piece: Some(piece) }));
                }
            }
        }
        groups
    }
}

/// Returns the vertices that were activated.
pub(crate) fn pull<C: Columns, M: Pod + Send + Sync>(
    cx: &Context,
    rule: &Rule<
        impl Fn(Vertex, C::Row<'_>) -> M + Sync,
        impl Fn(M, f64) -> M + Sync,
        impl Fn(Vertex, M, C::Row<'_>) -> bool + Sync,
    >,
    combine: &(impl Fn(M, M) -> M + Sync),
    from: &Frontier,
    rows: &mut Window<C>,
) -> Result<Vec<Vec<Local>>, Stop> {
    let (session, chunks, link) = (cx.session, cx.graph.chunks(), &cx.session.link);
    let mut messages = Pages::<M>::zeroed(session.budget(), chunks.len())?;
    in_pieces(cx, from, &mut rows.beside(&mut messages), |mut rows, locals| {
        locals.for_each(|local| {
            let (row, message) = rows.row(local);
            *message = (rule.signal)(rule.arrays.vertex(local), row);
        });
    })?;
    let filters = link.all_gather(rule.filter.filter(|_| session.workers() > 1).map_or_else(Vec::new, bytes_of))?;
    let (arcs, most_rows) = (4 * session.tuning().piece_arcs, session.tuning().piece_vertices);
    let sides = cx.graph.sides(rule.view.reversed());
    let mut activated = Vec::new();

    with_bits(cx, from, |active| {
        let gather =
            |receivers: &Receivers, group: &RowGroup| gather(rule, combine, (&messages, active), receivers, group);
        for owner in link.ahead() {
            let filter = items_of::<u64>(&filters[owner]);
            for side in sides {
                let filter = (!filter.is_empty()).then_some(&*filter);
                let receivers = Receivers { rows: &side.rows, words: chunks.words(owner), filter };
                let parts = session.map(receivers.groups(arcs, most_rows), |group| gather(&receivers, &group))?;
                link.post(owner, join(parts, combine).payload());
            }
            link.close(owner, Vec::new());
        }
        for side in sides {
            let receivers = Receivers { rows: &side.rows, words: chunks.words(chunks.rank()), filter: rule.filter };
            let (whole, cut): (Vec<_>, Vec<_>) =
                receivers.groups(arcs, most_rows).into_iter().partition(|group| group.piece.is_none());
            let start = chunks.start();
            let windows = rows.split(whole.iter().map(|group| group.words.start as u32 * 64 - start.0));
            activated.extend(session.map(windows.into_iter().zip(&whole), |(rows, group)| {
                let (Signals { globals, messages }, mut list) = (gather(&receivers, group), Vec::new());
                rule.deliver(rows, globals.len(), (|at| globals[at] - start, |at| messages[at]), &mut list);
                list
            })?);
            let merged = join(session.map(&cut, |group| gather(&receivers, group))?, combine);
            activated.extend(deliver_sorted(cx, rule, (&merged.globals, &merged.messages), rows)?);
        }
        Ok(())
    })?;
    for from in link.behind() {
        link.drain(from, |payload| {
            let (messages, globals) = unzip_payload(&payload);
            activated.extend(deliver_sorted(cx, rule, (&globals, &messages), rows)?);
            Ok(())
        })?;
    }
    Ok(activated)
}

/// Delivers messages to local vertices whose global numbers ascend.
fn deliver_sorted<C: Columns, M: Pod + Send + Sync>(
    cx: &Context,
    rule: &Rule<impl Sync, impl Sync, impl Fn(Vertex, M, C::Row<'_>) -> bool + Sync>,
    (globals, messages): (&[Global], &[M]),
    rows: &mut Window<C>,
) -> Result<Vec<Vec<Local>>, Stop> {
    let start = cx.graph.chunks().start();
    let mut firsts: Vec<u32> =
        globals.iter().step_by(cx.session.tuning().piece_vertices).map(|global| global.0 & !63).collect();
    firsts.dedup();
    let position = |piece: usize| {
        firsts.get(piece).map_or(globals.len(), |&first| globals.partition_point(|&global| global.0 < first))
    };
    let windows = rows.split(firsts.iter().map(|first| first - start.0));
    cx.session.map(windows.into_iter().enumerate(), |(piece, rows)| {
        let (range, mut list) = (position(piece)..position(piece + 1), Vec::new());
        let (globals, messages) = (&globals[range.clone()], &messages[range]);
        rule.deliver(rows, globals.len(), (|at| globals[at] - start, |at| messages[at]), &mut list);
        list
    })
}

/// For each row of a group that has an `active` neighbour, the combination of their `messages`.
fn gather<M: Pod>(
    rule: &Rule<impl Sized, impl Fn(M, f64) -> M, impl Sized>,
    combine: impl Fn(M, M) -> M,
    (messages, active): (&[M], Option<&[u64]>),
    receivers: &Receivers,
    group: &RowGroup,
) -> Signals<M> {
    let list = receivers.list(group.words.clone());
    let piece = group.piece.clone().unwrap_or(Piece::whole(list.len()));
    let mut gathered = Signals::with_capacity(piece.positions.len());
    expand_filtered(
        receivers.rows,
        (&list, &piece),
        rule.weighted,
        active,
        &mut ArcBatch::new(),
        &mut |batch, count| {
            let (sources, origins) = (&batch.targets[..count], &batch.origins[..count]);
            let message = |at: usize| {
                prefetch(messages, sources[(at + 24).min(count - 1)].index());
                (rule.along)(messages[sources[at]], batch.weights[at])
            };
            sources.iter().take(24).for_each(|&source| prefetch(messages, source.index()));
            let mut at = 0;
            while at < count {
                let (origin, mut combined) = (origins[at], message(at));
                at += 1;
                while origins.get(at) == Some(&origin) {
                    combined = combine(combined, message(at));
                    at += 1;
                }
                gathered.push_or_combine(list[origin as usize], combined, &combine);
            }
        },
    );
    gathered
}

fn join<M: Pod>(parts: Vec<Signals<M>>, combine: impl Fn(M, M) -> M) -> Signals<M> {
    let mut joined = Signals::with_capacity(parts.iter().map(|part| part.globals.len()).sum());
    for part in parts.iter().filter(|part| !part.globals.is_empty()) {
        joined.push_or_combine(part.globals[0], part.messages[0], &combine);
        joined.globals.extend_from_slice(&part.globals[1..]);
        joined.messages.extend_from_slice(&part.messages[1..]);
    }
    joined
}
