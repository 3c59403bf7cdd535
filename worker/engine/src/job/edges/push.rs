//! A sparse step. Small ones are divided into territories; large ones sort their messages by band of targets first.
//! So each slot has its row to itself without atomics.

use std::sync::atomic::Ordering::Relaxed;

use bytemuck::Pod;

use super::Rule;
use crate::Stop;
use crate::fleet::payload::{unzip_payload, zip_payload};
use crate::graph::{Block, Piece, Rows, View};
use crate::job::columns::Window;
use crate::job::frontier::{Found, Locals};
use crate::job::{Columns, Frontier, Job, Vertex};
use crate::memory::has;

/// The room for messages that wait in bands, on a rank of this many `vertices`. Each round visits every row once.
pub(crate) fn band_bytes(vertices: usize) -> usize {
    8 * vertices
}

/// Active vertices by global number, each with its message.
pub(in crate::job) struct Signals<M> {
    pub globals: Vec<u32>,
    pub messages: Vec<M>,
}

impl<M: Pod> Signals<M> {
    pub fn with_capacity(capacity: usize) -> Self {
        Self { globals: Vec::with_capacity(capacity), messages: Vec::with_capacity(capacity) }
    }

    #[inline(always)]
    pub fn push(&mut self, global: u32, message: M) {
        self.globals.push(global);
        self.messages.push(message);
    }

    pub fn append(&mut self, mut other: Self) {
        self.globals.append(&mut other.globals);
        self.messages.append(&mut other.messages);
    }

    pub fn payload(&self) -> Vec<u8> {
        zip_payload(&self.messages, &self.globals)
    }
}

impl Job<'_> {
    /// Adds to `outbox` the signals of vertices that have an arc in `view` on another rank.
    pub(in crate::job) fn keep_mirrored<M: Pod>(&self, view: View, signals: &Signals<M>, outbox: &mut Signals<M>) {
        let (sides, start) = (self.graph.sides(view), self.graph.chunks().start());
        if self.session.workers() > 1 {
            for (&global, &message) in signals.globals.iter().zip(&signals.messages) {
                if sides.iter().any(|side| has(&side.mirrored, global - start)) {
                    outbox.push(global, message);
                }
            }
        }
    }

    /// Collective: sends `outbox` to all other ranks. Calls `spread` with `own` meanwhile, and then with theirs.
    pub(in crate::job) fn broadcast<M: Pod>(
        &self,
        outbox: &Signals<M>,
        own: &Signals<M>,
        mut spread: impl FnMut(&[u32], &[M]) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let link = &self.session.link;
        link.ahead().for_each(|to| link.close(to, outbox.payload()));
        spread(&own.globals, &own.messages)?;
        for from in link.behind() {
            link.drain(from, |payload| {
                let (messages, globals) = unzip_payload(&payload);
                spread(&globals, &messages)
            })?;
        }
        Ok(())
    }

    /// Returns the vertices that were activated. With `run_on` those push in turn, for as long as they are few.
    pub(super) fn push<C: Columns, M: Pod + Send + Sync>(
        &self,
        rule: &Rule<
            impl Fn(Vertex, C::Row<'_>) -> M + Sync,
            impl Fn(M, f64) -> M + Sync,
            impl Fn(Vertex, M, C::Row<'_>) -> bool + Sync,
        >,
        from: &Frontier,
        rows: &mut Window<C>,
        run_on: bool,
    ) -> Result<Found, Stop> {
        let (mut crossed, few) = (self.arcs(from, rule.view) as usize, self.session.tuning().parallel_arcs);
        if !run_on && crossed + (from.len() as usize) < 2 * few {
            return self.push_in_territories(rule, from, rows);
        }
        let start = self.graph.chunks().start();
        let signals_of = |mut rows: Window<C>, locals: Locals| {
            let mut signal = |local: u32| (rule.signal)(rule.facts.vertex(local), rows.row(local));
            if let Locals::List(list) = locals {
                let messages = list.iter().map(|&local| signal(local)).collect();
                return Signals { globals: list.iter().map(|local| start + local).collect(), messages };
            }
            let mut signals = Signals::with_capacity(0);
            locals.for_each(|local| signals.push(start + local, signal(local)));
            signals
        };
        let mut pieces = self.in_pieces(from, rows, signals_of)?.into_iter();
        let mut signals = pieces.next().unwrap_or(Signals::with_capacity(0));
        pieces.for_each(|piece| signals.append(piece));
        let _held = self.session.reserve((signals.globals.len() * (4 + size_of::<M>())) as u64)?;

        let (mut outbox, mut block, mut activated) = (Signals::with_capacity(0), Block::new(), vec![Vec::new()]);
        self.keep_mirrored(rule.view, &signals, &mut outbox);

        while run_on && crossed < few && !signals.globals.is_empty() {
            crossed += self.spread(rule, (&signals.globals, &signals.messages), rows, &mut block, &mut activated)?;
            let next = activated.concat();
            activated.truncate(1);
            activated[0].clear();
            next.iter().for_each(|&local| rule.activated.0[local as usize / 64].store(0, Relaxed));
            signals = signals_of(rows.reborrow(), Locals::List(&next));
            self.keep_mirrored(rule.view, &signals, &mut outbox);
        }
        self.broadcast(&outbox, &signals, |globals, messages| {
            self.spread(rule, (globals, messages), rows, &mut block, &mut activated).map(drop)
        })?;
        Ok(activated.into())
    }

    /// Delivers signals along the arcs that this rank has for them. Returns their number.
    #[inline(never)]
    pub(super) fn spread<C: Columns, M: Pod + Send + Sync>(
        &self,
        rule: &Rule<impl Sync, impl Fn(M, f64) -> M + Sync, impl Fn(Vertex, M, C::Row<'_>) -> bool + Sync>,
        (globals, messages): (&[u32], &[M]),
        rows: &mut Window<C>,
        block: &mut Block,
        activated: &mut Vec<Vec<u32>>,
    ) -> Result<usize, Stop> {
        let (session, tuning) = (self.session, self.session.tuning());
        let mut crossed = 0;
        for side in self.graph.sides(rule.view) {
            let pieces = side.rows.cut(globals, tuning.piece_arcs);
            if session.threads() > 1 && pieces.len() * tuning.piece_arcs > 4 * tuning.parallel_arcs {
                crossed += pieces.len() * tuning.piece_arcs;
                self.spread_in_bands(rule, (&side.rows, globals, messages), &pieces, rows, activated)?;
                continue;
            }
            for piece in &pieces {
                crossed += side.rows.expand_filtered(
                    (globals, piece),
                    rule.weighted,
                    rule.filter,
                    block,
                    &mut |block, count| {
                        let message = |at: usize| (rule.along)(messages[block.origins[at] as usize], block.weights[at]);
                        rule.deliver(rows.reborrow(), count, (|at| block.targets[at], message), &mut activated[0]);
                    },
                );
                // Polling may give the processor away, which must not happen for each link of a chain.
                if pieces.len() > 1 {
                    session.keep_up()?;
                }
            }
        }
        Ok(crossed)
    }

    fn spread_in_bands<C: Columns, M: Pod + Send + Sync>(
        &self,
        rule: &Rule<impl Sync, impl Fn(M, f64) -> M + Sync, impl Fn(Vertex, M, C::Row<'_>) -> bool + Sync>,
        (arcs, globals, messages): (&Rows, &[u32], &[M]),
        pieces: &[Piece],
        rows: &mut Window<C>,
        activated: &mut Vec<Vec<u32>>,
    ) -> Result<(), Stop> {
        let (session, bands) = (self.session, &self.graph.sides(rule.view.reversed())[0].bands);
        // A bin may have twice the room that it fills.
        let piece_bytes = 2 * session.tuning().piece_arcs * size_of::<(u32, M)>();
        let batch = (band_bytes(self.graph.chunks().len()) / piece_bytes).max(session.threads());
        let _held = session.reserve((batch.min(pieces.len()) * piece_bytes) as u64)?;
        let mut threads = session.per_thread(|| (Block::new(), vec![Vec::<(u32, M)>::new(); bands.len()]));
        for batch in pieces.chunks(batch) {
            session.parallel_with(batch.len(), &mut threads, |(block, bins), at| {
                arcs.expand_filtered((globals, &batch[at]), rule.weighted, rule.filter, block, &mut |block, count| {
                    let (band_of, bins) = (bands.finder(), &mut bins[..]);
                    for ((&target, &origin), &weight) in
                        block.targets[..count].iter().zip(&block.origins).zip(&block.weights)
                    {
                        bins[band_of(target)].push((target, (rule.along)(messages[origin as usize], weight)));
                    }
                });
            })?;
            let windows = rows.split((0..bands.len()).map(|band| bands.range(band).start));
            let lists = session.map(windows.into_iter().enumerate(), |(band, mut rows)| {
                let mut activated = Vec::new();
                for bin in threads.iter().flat_map(|thread| thread.1[band].chunks(1024)) {
                    rule.deliver(rows.reborrow(), bin.len(), (|at| bin[at].0, |at| bin[at].1), &mut activated);
                }
                activated
            })?;
            activated.extend(lists.into_iter().filter(|list| !list.is_empty()));
            threads.iter_mut().flat_map(|thread| &mut thread.1).for_each(Vec::clear);
        }
        Ok(())
    }
}
