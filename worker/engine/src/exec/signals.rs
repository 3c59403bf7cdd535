//! The messages of active vertices, and how they reach the ranks that hold those vertices' arcs.

use bytemuck::Pod;

use super::context::Context;
use crate::base::{Stop, View, has, mask_of, ones};
use crate::graph::Side;
use crate::partition::{Global, Local};
use crate::runtime::{unzip_payload, vectorised, zip_payload};

/// Active vertices by global number, each with its message.
pub(crate) struct Signals<M> {
    pub globals: Vec<Global>,
    pub messages: Vec<M>,
}

impl<M: Pod> Signals<M> {
    pub fn with_capacity(capacity: usize) -> Self {
        Self { globals: Vec::with_capacity(capacity), messages: Vec::with_capacity(capacity) }
    }

    #[inline(always)]
    pub fn push(&mut self, global: Global, message: M) {
        self.globals.push(global);
        self.messages.push(message);
    }

    /// A row that spans two batches or two groups comes twice running.
    #[inline(always)]
    pub fn push_or_combine(&mut self, global: Global, message: M, combine: impl Fn(M, M) -> M) {
        match self.messages.last_mut() {
            Some(last) if self.globals.last() == Some(&global) => *last = combine(*last, message),
            _ => self.push(global, message),
        }
    }

    pub fn lists(&self) -> (&[Global], &[M]) {
        (&self.globals, &self.messages)
    }

    pub fn append(&mut self, mut other: Self) {
        self.globals.append(&mut other.globals);
        self.messages.append(&mut other.messages);
    }

    pub fn payload(&self) -> Vec<u8> {
        zip_payload(&self.messages, &self.globals)
    }
}

/// Adds to `outbox` the signals of vertices that have an arc in `view` on another rank.
pub(crate) fn keep_mirrored<M: Pod>(cx: &Context, view: View, signals: &Signals<M>, outbox: &mut Signals<M>) {
    if cx.session.workers() > 1 {
        let start = cx.graph.chunks().start();
        let locals: Vec<Local> = signals.globals.iter().map(|&global| global - start).collect();
        each_mirrored(cx.graph.sides(view), &locals, |at| outbox.push(signals.globals[at], signals.messages[at]));
    }
}

/// Calls `take` with the position of each of `locals` that has an arc on another rank.
#[inline]
pub(crate) fn each_mirrored(sides: &[Side], locals: &[Local], mut take: impl FnMut(usize)) {
    vectorised(
        #[inline(always)]
        || {
            for (word, locals) in locals.chunks(64).enumerate() {
                let mut mirrored = 0;
                for bits in sides.iter().map(|side| &*side.mirrored) {
                    mirrored |= mask_of(locals, |local| has(bits, local));
                }
                ones(word, mirrored).for_each(|at| take(at as usize));
            }
        },
    )
}

/// Collective: [`send_signals`], then `spread` with `own`, and then [`receive_signals`].
pub(crate) fn broadcast<M: Pod>(
    cx: &Context,
    view: View,
    outbox: &Signals<M>,
    own: &Signals<M>,
    mut spread: impl FnMut(&[Global], &[M]) -> Result<(), Stop>,
) -> Result<(), Stop> {
    send_signals(cx, view, outbox);
    spread(&own.globals, &own.messages)?;
    receive_signals(cx, spread)
}

/// Sends each signal of `outbox` to the ranks where its vertex has arcs in `view`. Every rank must, and then receive.
pub(crate) fn send_signals<M: Pod>(cx: &Context, view: View, outbox: &Signals<M>) {
    let link = &cx.session.link;
    let (sides, start) = (cx.graph.sides(view), cx.graph.chunks().start());
    let wanted_by = |to: usize| {
        let mut wanted = Signals::with_capacity(0);
        for (&global, &message) in outbox.globals.iter().zip(&outbox.messages) {
            if sides.iter().any(|side| has(&side.mirrored_on[to], global - start)) {
                wanted.push(global, message);
            }
        }
        wanted.payload()
    };
    // With one other rank, all that is mirrored is mirrored there.
    let has_one_other = cx.session.workers() == 2;
    link.ahead().for_each(|to| link.close(to, if has_one_other { outbox.payload() } else { wanted_by(to) }));
}

/// Calls `spread` with the signals that each other rank has sent.
pub(crate) fn receive_signals<M: Pod>(
    cx: &Context,
    mut spread: impl FnMut(&[Global], &[M]) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let link = &cx.session.link;
    for from in link.behind() {
        link.drain(from, |payload| {
            let (messages, globals) = unzip_payload(&payload);
            spread(&globals, &messages)
        })?;
    }
    Ok(())
}
