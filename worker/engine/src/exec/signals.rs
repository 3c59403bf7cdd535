//! The messages of active vertices, and how they reach the ranks that hold those vertices' arcs.

use bytemuck::Pod;

use super::context::Context;
use crate::base::{Stop, View, has};
use crate::partition::Global;
use crate::runtime::{unzip_payload, zip_payload};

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
    let (sides, start) = (cx.graph.sides(view), cx.graph.chunks().start());
    if cx.session.workers() > 1 {
        for (&global, &message) in signals.globals.iter().zip(&signals.messages) {
            if sides.iter().any(|side| has(&side.mirrored, global - start)) {
                outbox.push(global, message);
            }
        }
    }
}

/// Collective: sends each signal of `outbox` to the ranks where its vertex has arcs in `view`. Calls `spread` with `own`
/// meanwhile, and then with theirs.
pub(crate) fn broadcast<M: Pod>(
    cx: &Context,
    view: View,
    outbox: &Signals<M>,
    own: &Signals<M>,
    mut spread: impl FnMut(&[Global], &[M]) -> Result<(), Stop>,
) -> Result<(), Stop> {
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
    spread(&own.globals, &own.messages)?;
    for from in link.behind() {
        link.drain(from, |payload| {
            let (messages, globals) = unzip_payload(&payload);
            spread(&globals, &messages)
        })?;
    }
    Ok(())
}
