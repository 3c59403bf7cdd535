//! Steps over edges: Gemini's `process_edges`, pushed or pulled.
//!
//! An algorithm states its rule once, and the engine derives Gemini's four functions from it. A push sends each
//! active vertex's signal to its mirrors, whose slots run along their edges. A pull combines at each mirror what
//! its local neighbours signal, and sends one message to the slot at the master.

mod pull;
mod push;
mod territory;
mod trail;

pub(super) use push::Signals;
pub(crate) use push::band_bytes;
pub(super) use trail::Trail;

use bytemuck::Pod;

use super::columns::Window;
use super::frontier::Found;
use super::vertex::Facts;
use super::{Columns, Frontier, Job, Mode, Vertex};
use crate::Stop;
use crate::fleet::Direction;
use crate::graph::View;
use crate::memory::SharedBits;

/// Gemini's switch: a step pulls once more than this fraction of the arcs is active.
const DENSE_FRACTION: u64 = 20;

/// The edges that a step crosses.
pub struct Over<'f> {
    view: View,
    from: &'f Frontier,
    to: To<'f>,
}

enum To<'f> {
    Any,
    Only(&'f Frontier),
    Claim(&'f mut Frontier),
}

impl<'f> Over<'f> {
    /// The edges in `view` of the vertices `from`.
    pub fn new(view: View, from: &'f Frontier) -> Self {
        Self { view, from, to: To::Any }
    }

    /// Only the edges that end in `targets`.
    pub fn only_to(self, targets: &'f Frontier) -> Self {
        Self { to: To::Only(targets), ..self }
    }

    /// Only the edges that end in `open`; the vertices that the step activates are then taken out of it.
    pub fn claiming(self, open: &'f mut Frontier) -> Self {
        Self { to: To::Claim(open), ..self }
    }
}

/// One step's closures, and what else its threads share.
struct Rule<'s, Signal, Along, Slot> {
    view: View,
    weighted: bool,
    /// Whether a small step notes the arcs that it crosses.
    leaves_trail: bool,
    facts: Facts<'s>,
    signal: Signal,
    along: Along,
    slot: Slot,
    /// The local vertices that may receive.
    filter: Option<&'s [u64]>,
    /// The local vertices that a slot has activated. Threads write whole words of their own.
    activated: SharedBits<'s>,
}

impl<Signal, Along, Slot> Rule<'_, Signal, Along, Slot> {
    /// Runs the slot for `count` messages, and adds the vertices that it activates to `activated`.
    /// Tells whether every call did activate.
    #[inline(always)]
    fn deliver<C: Columns, M>(
        &self,
        mut rows: Window<C>,
        count: usize,
        (target, message): (impl Fn(usize) -> u32, impl Fn(usize) -> M),
        activated: &mut Vec<u32>,
    ) -> bool
    where
        Slot: Fn(Vertex, M, C::Row<'_>) -> bool,
    {
        let (facts, marks, before) = (self.facts, self.activated, activated.len());
        activated.resize(before + count, 0);
        let (list, mut end) = (&mut activated[before..], 0);
        (0..count.min(32)).for_each(|at| rows.prefetch(target(at)));
        for at in 0..count {
            rows.prefetch(target((at + 32).min(count - 1)));
            let local = target(at);
            list[end] = local;
            end += usize::from((self.slot)(facts.vertex(local), message(at), rows.row(local)));
        }
        let kept = marks.keep_claimed(&mut list[..end]);
        activated.truncate(before + kept);
        end == count
    }
}

impl Job<'_> {
    /// One step over edges. Returns the vertices that it activated.
    ///
    /// Each active vertex gives a message with `signal`, before any is delivered. `slot` gets the messages that
    /// reach a vertex, and says whether that activates it. It may get them one by one or partly merged by `combine`,
    /// in any order, depending on the direction that the engine chooses.
    pub fn process_edges<C: Columns, M: Pod + Send + Sync>(
        &self,
        over: Over,
        columns: C,
        signal: impl Fn(Vertex, C::Row<'_>) -> M + Sync,
        combine: impl Fn(M, M) -> M + Sync,
        slot: impl Fn(Vertex, M, C::Row<'_>) -> bool + Sync,
    ) -> Result<Frontier, Stop> {
        self.step((over, false), columns, signal, |message, _| message, combine, slot)
    }

    /// [`Self::process_edges`], in which `along` changes a message by the weight of each edge that it crosses.
    pub fn process_weighted_edges<C: Columns, M: Pod + Send + Sync>(
        &self,
        over: Over,
        columns: C,
        signal: impl Fn(Vertex, C::Row<'_>) -> M + Sync,
        along: impl Fn(M, f64) -> M + Sync,
        combine: impl Fn(M, M) -> M + Sync,
        slot: impl Fn(Vertex, M, C::Row<'_>) -> bool + Sync,
    ) -> Result<Frontier, Stop> {
        self.step((over, true), columns, signal, along, combine, slot)
    }

    /// Pushes from `seeds`, and from every vertex that a slot activates, until none is active.
    ///
    /// The closures are those of [`Self::process_weighted_edges`]. Ranks run on without waiting for each other
    /// while little is active, so a long chain costs no exchange for each link; the outcome must not depend on the
    /// order of the messages.
    pub fn cascade<C: Columns, M: Pod + Send + Sync>(
        &self,
        view: View,
        seeds: Frontier,
        mut columns: C,
        signal: impl Fn(Vertex, C::Row<'_>) -> M + Sync,
        along: impl Fn(M, f64) -> M + Sync,
        slot: impl Fn(Vertex, M, C::Row<'_>) -> bool + Sync,
    ) -> Result<(), Stop> {
        self.require_memory()?;
        let mut rows = Window::open(&mut columns, self.session)?;
        let (signal, along, slot, mut active) = (&signal, &along, &slot, seeds);
        while !active.is_empty() {
            let mut marks = self.empty_bitmap()?;
            let rule = Rule {
                view,
                weighted: true,
                leaves_trail: false,
                facts: self.facts,
                signal,
                along,
                slot,
                filter: None,
                activated: marks.shared(),
            };
            let activated = self.push(&rule, &active, &mut rows, true)?;
            let before = std::mem::replace(&mut active, self.frontier_marked(activated, Some(marks))?);
            self.session.report_step(Direction::Sparse, before.len(), self.arcs(&before, view));
        }
        Ok(())
    }

    pub(super) fn step<C: Columns, M: Pod + Send + Sync>(
        &self,
        over: (Over, bool),
        columns: C,
        signal: impl Fn(Vertex, C::Row<'_>) -> M + Sync,
        along: impl Fn(M, f64) -> M + Sync,
        combine: impl Fn(M, M) -> M + Sync,
        slot: impl Fn(Vertex, M, C::Row<'_>) -> bool + Sync,
    ) -> Result<Frontier, Stop> {
        let (vertices, arcs) = (over.0.from.len(), self.arcs(over.0.from, over.0.view));
        let (direction, activated) = self.unreported_step(over, columns, signal, along, combine, slot)?;
        self.session.report_step(direction, vertices, arcs);
        Ok(activated)
    }

    pub(super) fn unreported_step<C: Columns, M: Pod + Send + Sync>(
        &self,
        (Over { view, from, to }, weighted): (Over, bool),
        mut columns: C,
        signal: impl Fn(Vertex, C::Row<'_>) -> M + Sync,
        along: impl Fn(M, f64) -> M + Sync,
        combine: impl Fn(M, M) -> M + Sync,
        slot: impl Fn(Vertex, M, C::Row<'_>) -> bool + Sync,
    ) -> Result<(Direction, Frontier), Stop> {
        self.require_memory()?;
        let mut rows = Window::open(&mut columns, self.session)?;
        let all = self.all();
        let targets = match &to {
            To::Any => &all,
            To::Only(targets) => *targets,
            To::Claim(open) => &**open,
        };
        let (direction, mut marks) = (self.direction(view, from, &to, targets), self.empty_bitmap()?);
        let leaves_trail = matches!(to, To::Claim(_)) && self.session.workers() == 1;
        let activated = self.with_bits(targets, |filter| {
            let rule = Rule {
                view,
                weighted,
                leaves_trail,
                facts: self.facts,
                signal,
                along,
                slot,
                filter,
                activated: marks.shared(),
            };
            match direction {
                Direction::Sparse => self.push(&rule, from, &mut rows, false),
                Direction::Dense => self.pull(&rule, &combine, from, &mut rows).map(Found::from),
            }
        })?;
        let activated = self.frontier_marked(activated, Some(marks))?;
        if let To::Claim(open) = to {
            self.subtract(open, &activated)?;
        }
        Ok((direction, activated))
    }

    fn direction(&self, view: View, from: &Frontier, to: &To, targets: &Frontier) -> Direction {
        let (pushed, pulled) = (self.arcs(from, view), self.arcs(targets, view.reversed()));
        let dense = match (self.mode, to) {
            (Mode::Sparse, _) => false,
            (Mode::Dense, _) => true,
            (Mode::Auto, To::Any) => pushed * DENSE_FRACTION > pulled,
            // A pull passes over an arc in a fraction of the time that a push needs for one, but also scans bitmaps.
            (Mode::Auto, _) => 4 * pushed > pulled + self.vertex_count() / 8,
        };
        if dense { Direction::Dense } else { Direction::Sparse }
    }
}
