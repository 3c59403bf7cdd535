//! Going back along the arcs of a search. Where a step has noted the arcs that it crossed, that reads no row of the graph.

use bytemuck::Pod;

use super::Over;
use crate::Stop;
use crate::fleet::Direction;
use crate::graph::View;
use crate::job::columns::Window;
use crate::job::{Columns, Frontier, Job, Vertex};
use crate::memory::Reservation;

const AHEAD: usize = 16;

/// All arcs by which a step reached a frontier, as local numbers of the source and the target.
pub(in crate::job) struct Trail {
    pub parts: Vec<Vec<[u32; 2]>>,
    pub _held: Reservation,
}

impl Job<'_> {
    /// One step from `later` back to `earlier`, where a step over `view` that was [claiming](Over::claiming) had got
    /// from the one to the other.
    ///
    /// The closures are those of [`Self::process_edges`], but `signal` may be called once for each edge, and so must
    /// change nothing.
    pub fn retrace<C: Columns, M: Pod + Send + Sync>(
        &self,
        view: View,
        [earlier, later]: [&Frontier; 2],
        mut columns: C,
        signal: impl Fn(Vertex, C::Row<'_>) -> M + Sync,
        combine: impl Fn(M, M) -> M + Sync,
        slot: impl Fn(Vertex, M, C::Row<'_>) + Sync,
    ) -> Result<(), Stop> {
        let Some(trail) = later.members.trail() else {
            let over = Over::new(view.reversed(), later).only_to(earlier);
            let slot = |vertex: Vertex, message, row: C::Row<'_>| {
                slot(vertex, message, row);
                false
            };
            return self.process_edges(over, columns, signal, combine, slot).map(drop);
        };
        let (mut rows, facts) = (Window::open(&mut columns, self.session)?, self.facts);
        for arcs in &trail.parts {
            for (at, &[source, target]) in arcs.iter().enumerate() {
                rows.prefetch(arcs[(at + AHEAD).min(arcs.len() - 1)][0]);
                let message = signal(facts.vertex(target), rows.row(target));
                slot(facts.vertex(source), message, rows.row(source));
            }
        }
        self.session.checkpoint()?;
        self.session.report_step(Direction::Sparse, later.len(), self.arcs(later, view.reversed()));
        Ok(())
    }
}
