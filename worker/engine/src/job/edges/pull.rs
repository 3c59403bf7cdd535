//! A dense step. Each rank combines the signals of its own vertices for every other rank in ring order, and sends
//! them while it goes on to the next. Work is divided by arcs: only a row that is cut is merged afterwards.

use std::ops::Range;

use bytemuck::Pod;

use super::Rule;
use super::push::Signals;
use crate::Stop;
use crate::fleet::payload::{bytes_of, items_of, unzip_payload};
use crate::graph::{Block, Piece, Rows};
use crate::job::columns::Window;
use crate::job::{Columns, Frontier, Job, Vertex};
use crate::memory::{Pages, ones, prefetch};

/// The rows that one rank's vertices have here, and which of them take part.
struct Receivers<'a> {
    rows: &'a Rows,
    words: Range<usize>,
    filter: Option<&'a [u64]>,
}

/// A piece of work: the rows of some words, or a piece of those of one word that has too many arcs.
struct Share {
    words: Range<usize>,
    piece: Option<Piece>,
}

impl Receivers<'_> {
    fn list(&self, words: Range<usize>) -> Vec<u32> {
        let wanted = |word: usize| self.filter.map_or(!0, |bits| bits[word - self.words.start]);
        let mut list = Vec::new();
        words.for_each(|word| list.extend(ones(word, self.rows.present[word] & wanted(word))));
        list
    }

    fn shares(&self, arcs: usize, most_rows: usize) -> Vec<Share> {
        let mut shares = Vec::new();
        for words in self.rows.cut_words(self.words.clone(), arcs, most_rows) {
            match self.rows.arcs_before(words.end as u32 * 64) - self.rows.arcs_before(words.start as u32 * 64) {
                0 => {}
                count if count <= 2 * arcs => shares.push(Share { words, piece: None }),
                _ => {
                    let pieces = self.rows.cut(&self.list(words.clone()), arcs);
                    shares.extend(pieces.into_iter().map(|piece| Share { words: words.clone(), piece: Some(piece) }));
                }
            }
        }
        shares
    }
}

impl Job<'_> {
    /// Returns the vertices that were activated.
    pub(super) fn pull<C: Columns, M: Pod + Send + Sync>(
        &self,
        rule: &Rule<
            impl Fn(Vertex, C::Row<'_>) -> M + Sync,
            impl Fn(M, f64) -> M + Sync,
            impl Fn(Vertex, M, C::Row<'_>) -> bool + Sync,
        >,
        combine: &(impl Fn(M, M) -> M + Sync),
        from: &Frontier,
        rows: &mut Window<C>,
    ) -> Result<Vec<Vec<u32>>, Stop> {
        let (session, chunks, link) = (self.session, self.graph.chunks(), &self.session.link);
        let mut messages = Pages::<M>::zeroed(session.budget(), chunks.len())?;
        self.in_pieces(from, &mut rows.beside(&mut messages), |mut rows, locals| {
            locals.for_each(|local| {
                let (row, message) = rows.row(local);
                *message = (rule.signal)(rule.facts.vertex(local), row);
            });
        })?;
        let filters = link.all_gather(rule.filter.filter(|_| session.workers() > 1).map_or_else(Vec::new, bytes_of))?;
        let (arcs, most_rows) = (4 * session.tuning().piece_arcs, session.tuning().piece_vertices);
        let sides = self.graph.sides(rule.view.reversed());
        let mut activated = Vec::new();

        self.with_bits(from, |active| {
            let gather =
                |receivers: &Receivers, share: &Share| gather(rule, combine, (&messages, active), receivers, share);
            for owner in link.ahead() {
                let filter = items_of::<u64>(&filters[owner]);
                for side in sides {
                    let filter = (!filter.is_empty()).then_some(&*filter);
                    let receivers = Receivers { rows: &side.rows, words: chunks.words(owner), filter };
                    let parts = session.map(receivers.shares(arcs, most_rows), |share| gather(&receivers, &share))?;
                    link.post(owner, join(parts, combine).payload());
                }
                link.close(owner, Vec::new());
            }
            for side in sides {
                let receivers = Receivers { rows: &side.rows, words: chunks.words(chunks.rank()), filter: rule.filter };
                let (whole, cut): (Vec<_>, Vec<_>) =
                    receivers.shares(arcs, most_rows).into_iter().partition(|share| share.piece.is_none());
                let start = chunks.start();
                let windows = rows.split(whole.iter().map(|share| share.words.start as u32 * 64 - start));
                activated.extend(session.map(windows.into_iter().zip(&whole), |(rows, share)| {
                    let (Signals { globals, messages }, mut list) = (gather(&receivers, share), Vec::new());
                    rule.deliver(rows, globals.len(), (|at| globals[at] - start, |at| messages[at]), &mut list);
                    list
                })?);
                let merged = join(session.map(&cut, |share| gather(&receivers, share))?, combine);
                activated.extend(self.deliver_sorted(rule, (&merged.globals, &merged.messages), rows)?);
            }
            Ok(())
        })?;
        for from in link.behind() {
            link.drain(from, |payload| {
                let (messages, globals) = unzip_payload(&payload);
                activated.extend(self.deliver_sorted(rule, (&globals, &messages), rows)?);
                Ok(())
            })?;
        }
        Ok(activated)
    }

    /// Delivers messages to local vertices whose global numbers ascend.
    fn deliver_sorted<C: Columns, M: Pod + Send + Sync>(
        &self,
        rule: &Rule<impl Sync, impl Sync, impl Fn(Vertex, M, C::Row<'_>) -> bool + Sync>,
        (globals, messages): (&[u32], &[M]),
        rows: &mut Window<C>,
    ) -> Result<Vec<Vec<u32>>, Stop> {
        let start = self.graph.chunks().start();
        let mut firsts: Vec<u32> =
            globals.iter().step_by(self.session.tuning().piece_vertices).map(|global| global & !63).collect();
        firsts.dedup();
        let position = |piece: usize| {
            firsts.get(piece).map_or(globals.len(), |&first| globals.partition_point(|&global| global < first))
        };
        let windows = rows.split(firsts.iter().map(|first| first - start));
        self.session.map(windows.into_iter().enumerate(), |(piece, rows)| {
            let (range, mut list) = (position(piece)..position(piece + 1), Vec::new());
            let (globals, messages) = (&globals[range.clone()], &messages[range]);
            rule.deliver(rows, globals.len(), (|at| globals[at] - start, |at| messages[at]), &mut list);
            list
        })
    }
}

/// For each row of a share that has an `active` neighbour, the combination of their `messages`.
fn gather<M: Pod>(
    rule: &Rule<impl Sized, impl Fn(M, f64) -> M, impl Sized>,
    combine: impl Fn(M, M) -> M,
    (messages, active): (&[M], Option<&[u64]>),
    receivers: &Receivers,
    share: &Share,
) -> Signals<M> {
    let list = receivers.list(share.words.clone());
    let piece = share.piece.clone().unwrap_or(Piece::whole(list.len()));
    let mut gathered = Signals::with_capacity(piece.positions.len());
    receivers.rows.expand_filtered((&list, &piece), rule.weighted, active, &mut Block::new(), &mut |block, count| {
        let (sources, origins) = (&block.targets[..count], &block.origins[..count]);
        let message = |at: usize| {
            prefetch(messages, sources[(at + 24).min(count - 1)] as usize);
            (rule.along)(messages[sources[at] as usize], block.weights[at])
        };
        sources.iter().take(24).for_each(|&source| prefetch(messages, source as usize));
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
    });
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

impl<M: Pod> Signals<M> {
    /// A row that spans two blocks or two shares comes twice running.
    #[inline(always)]
    fn push_or_combine(&mut self, global: u32, message: M, combine: impl Fn(M, M) -> M) {
        match self.messages.last_mut() {
            Some(last) if self.globals.last() == Some(&global) => *last = combine(*last, message),
            _ => self.push(global, message),
        }
    }
}
