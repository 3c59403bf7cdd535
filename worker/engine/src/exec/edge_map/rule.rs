//! What an edge map does at the ends of each edge.

use crate::base::{SharedBits, View, ones};
use crate::exec::columns::{Columns, Window};
use crate::exec::vertex::{Vertex, VertexArrays};
use crate::partition::Local;

/// One step's closures, and what else its threads share.
pub(crate) struct Rule<'s, Signal, Along, Slot> {
    pub view: View,
    pub weighted: bool,
    /// Whether a small step notes the arcs that it crosses.
    pub notes_arcs: bool,
    pub arrays: VertexArrays<'s>,
    pub signal: Signal,
    pub along: Along,
    pub slot: Slot,
    /// The local vertices that may receive.
    pub filter: Option<&'s [u64]>,
    /// The local vertices that a slot has activated. Threads write whole words of their own.
    pub activated: SharedBits<'s>,
}

impl<Signal, Along, Slot> Rule<'_, Signal, Along, Slot> {
    /// Runs the slot for `count` messages, and adds the vertices that it activates to `activated`.
    /// Tells whether every call did activate.
    #[inline(always)]
    pub fn deliver<C: Columns, M>(
        &self,
        mut rows: Window<C>,
        count: usize,
        (target, message): (impl Fn(usize) -> Local, impl Fn(usize) -> M),
        activated: &mut Vec<Local>,
    ) -> bool
    where
        Slot: Fn(Vertex, M, C::Row<'_>) -> bool,
    {
        let (arrays, marks, before) = (self.arrays, self.activated, activated.len());
        activated.resize(before + count, Local(0));
        let (list, mut end) = (&mut activated[before..], 0);
        (0..count.min(32)).for_each(|at| rows.prefetch(target(at)));
        for first in (0..count).step_by(64) {
            let mut is_activated = 0;
            for at in first..count.min(first + 64) {
                rows.prefetch(target((at + 32).min(count - 1)));
                let local = target(at);
                is_activated |= u64::from((self.slot)(arrays.vertex(local), message(at), rows.row(local))) << (at % 64);
            }
            for at in ones(first / 64, is_activated) {
                list[end] = target(at as usize);
                end += 1;
            }
        }
        let kept = marks.keep_claimed(&mut list[..end]);
        activated.truncate(before + kept);
        end == count
    }
}
