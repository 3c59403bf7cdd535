//! Runs an edge map by the method that the planner chooses.
//!
//! An algorithm states its rule once, and the engine derives Gemini's four functions from it. A push sends each
//! active vertex's signal to its mirrors, whose slots run along their edges. A pull combines at each mirror what
//! its local neighbours signal, and sends one message to the slot at the master.

use bytemuck::Pod;

use super::pull::pull;
use super::push::push;
use super::push_ranges::push_by_ranges;
use super::rule::Rule;
use crate::base::{Along, Combine, Scalar, Stop, View};
use crate::exec::columns::{Columns, Window};
use crate::exec::context::Context;
use crate::exec::frontier::{Found, Frontier, active_arcs, all_vertices, frontier_with_marks, subtract, with_bits};
use crate::exec::vertex::Vertex;
use crate::plan::{EdgeMapSize, Method};
use crate::storage::Column;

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

/// Pushes until no vertex is active. Ranks do not wait for each other while little is.
pub(crate) fn cascade<C: Columns, M: Pod + Send + Sync>(
    cx: &Context,
    view: View,
    seeds: Frontier,
    mut columns: C,
    signal: impl Fn(Vertex, C::Row<'_>) -> M + Sync,
    along: impl Fn(M, f64) -> M + Sync,
    slot: impl Fn(Vertex, M, C::Row<'_>) -> bool + Sync,
) -> Result<(), Stop> {
    cx.require_memory()?;
    let mut rows = Window::open(&mut columns, cx.session)?;
    let (signal, along, slot, mut active) = (&signal, &along, &slot, seeds);
    while !active.is_empty() {
        let mut marks = cx.empty_bitmap()?;
        let rule = Rule {
            view,
            weighted: true,
            notes_arcs: false,
            arrays: cx.arrays,
            signal,
            along,
            slot,
            filter: None,
            activated: marks.shared(),
        };
        let activated = push(cx, &rule, &active, &mut rows, true)?;
        let before = std::mem::replace(&mut active, frontier_with_marks(cx, activated, Some(marks))?);
        cx.session.report_step(Method::Cascade, before.len(), active_arcs(cx, &before, view));
    }
    Ok(())
}

/// An edge map in which values of `source` cross the edges, and are merged into `target`.
pub(crate) fn propagate<T: Scalar>(
    cx: &Context,
    view: View,
    from: &Frontier,
    source: &Column<T>,
    along: Along,
    by: Combine,
    target: &mut Column<T>,
) -> Result<Frontier, Stop> {
    edge_map(
        cx,
        (Over::new(view, from), along.reads_weights()),
        (source, target),
        |_, (value, _)| value,
        |value, weight| along.apply(value, weight),
        |a, b| by.apply(a, b),
        |_, value, (_, own)| {
            let before = std::mem::replace(own, by.apply(*own, value));
            *own != before
        },
    )
}

pub(crate) fn edge_map<C: Columns, M: Pod + Send + Sync>(
    cx: &Context,
    over: (Over, bool),
    columns: C,
    signal: impl Fn(Vertex, C::Row<'_>) -> M + Sync,
    along: impl Fn(M, f64) -> M + Sync,
    combine: impl Fn(M, M) -> M + Sync,
    slot: impl Fn(Vertex, M, C::Row<'_>) -> bool + Sync,
) -> Result<Frontier, Stop> {
    let (vertices, arcs) = (over.0.from.len(), active_arcs(cx, over.0.from, over.0.view));
    let (method, activated) = unreported_edge_map(cx, over, columns, signal, along, combine, slot)?;
    cx.session.report_step(method, vertices, arcs);
    Ok(activated)
}

pub(crate) fn unreported_edge_map<C: Columns, M: Pod + Send + Sync>(
    cx: &Context,
    (Over { view, from, to }, weighted): (Over, bool),
    mut columns: C,
    signal: impl Fn(Vertex, C::Row<'_>) -> M + Sync,
    along: impl Fn(M, f64) -> M + Sync,
    combine: impl Fn(M, M) -> M + Sync,
    slot: impl Fn(Vertex, M, C::Row<'_>) -> bool + Sync,
) -> Result<(Method, Frontier), Stop> {
    cx.require_memory()?;
    let mut rows = Window::open(&mut columns, cx.session)?;
    let all = all_vertices(cx);
    let targets = match &to {
        To::Any => &all,
        To::Only(targets) => *targets,
        To::Claim(open) => &**open,
    };
    let size = EdgeMapSize {
        active_vertices: from.len(),
        active_arcs: active_arcs(cx, from, view),
        target_arcs: active_arcs(cx, targets, view.reversed()),
        has_filter: !matches!(to, To::Any),
    };
    let (method, mut marks) = (cx.session.follow(cx.planner.edge_map(size)), cx.empty_bitmap()?);
    let notes_arcs = matches!(to, To::Claim(_)) && cx.session.workers() == 1;
    let activated = with_bits(cx, targets, |filter| {
        let rule = Rule {
            view,
            weighted,
            notes_arcs,
            arrays: cx.arrays,
            signal,
            along,
            slot,
            filter,
            activated: marks.shared(),
        };
        match method {
            Method::Pull => pull(cx, &rule, &combine, from, &mut rows).map(Found::from),
            Method::PushByRanges => push_by_ranges(cx, &rule, from, &mut rows),
            _ => push(cx, &rule, from, &mut rows, false),
        }
    })?;
    let activated = frontier_with_marks(cx, activated, Some(marks))?;
    if let To::Claim(open) = to {
        subtract(cx, open, &activated)?;
    }
    Ok((method, activated))
}
