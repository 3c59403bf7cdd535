//! Going back along the arcs of a search. Where a step has noted the arcs that it crossed, that reads no row of the graph.

use bytemuck::Pod;

use super::step::{Over, edge_map};
use crate::base::{Stop, View};
use crate::exec::columns::{Columns, Window};
use crate::exec::context::Context;
use crate::exec::frontier::{Frontier, active_arcs};
use crate::exec::vertex::Vertex;
use crate::plan::{Choice, Method};

const AHEAD: usize = 16;

/// An edge map from `later` back to `earlier`.
pub(crate) fn retrace<C: Columns, M: Pod + Send + Sync>(
    cx: &Context,
    view: View,
    [earlier, later]: [&Frontier; 2],
    mut columns: C,
    signal: impl Fn(Vertex, C::Row<'_>) -> M + Sync,
    combine: impl Fn(M, M) -> M + Sync,
    slot: impl Fn(Vertex, M, C::Row<'_>) + Sync,
) -> Result<(), Stop> {
    let Some(crossed) = later.members.crossed() else {
        let over = Over::new(view.reversed(), later).only_to(earlier);
        let slot = |vertex: Vertex, message, row: C::Row<'_>| {
            slot(vertex, message, row);
            false
        };
        return edge_map(cx, (over, false), columns, signal, |message, _| message, combine, slot).map(drop);
    };
    cx.session.follow(Choice::new(Method::Retrace, "the step before noted the arcs that it crossed", []));
    let (mut rows, arrays) = (Window::open(&mut columns, cx.session)?, cx.arrays);
    for arcs in &crossed.parts {
        for (at, &[source, target]) in arcs.iter().enumerate() {
            rows.prefetch(arcs[(at + AHEAD).min(arcs.len() - 1)][0]);
            let message = signal(arrays.vertex(target), rows.row(target));
            slot(arrays.vertex(source), message, rows.row(source));
        }
    }
    cx.session.checkpoint()?;
    cx.session.report_step(Method::Retrace, later.len(), active_arcs(cx, later, view.reversed()));
    Ok(())
}
