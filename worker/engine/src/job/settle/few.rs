//! The start of a search, on a hash map, so that one which stays small touches nothing of the graph's size.

use crate::Stop;
use crate::fleet::Direction;
use crate::job::edges::Signals;
use crate::job::propagate::Flow;
use crate::job::{Column, Frontier, Job, Scalar};

impl Job<'_> {
    /// Runs steps while they are small, and returns the vertices that are still active. `level` follows their value.
    pub(super) fn settle_few<T: Scalar>(
        &self,
        search: Flow<T>,
        mut active: Frontier,
        values: &mut Column<T>,
        level: &mut Option<T>,
    ) -> Result<Frontier, Stop> {
        let (start, mut crossed) = (self.graph.chunks().start(), 0);
        loop {
            crossed += active.len() + self.arcs(&active, search.view);
            if active.is_empty() || crossed > self.session.tuning().few_arcs {
                return Ok(active);
            }
            let (mut own, mut outbox, mut improved) =
                (Signals::with_capacity(0), Signals::with_capacity(0), Vec::new());
            self.list(&active).iter().for_each(|&local| own.push(start + local, values.get(local)));
            self.keep_mirrored(search.view, &own, &mut outbox);
            self.broadcast(&outbox, &own, |globals, offers| {
                for rows in self.graph.sides(search.view).iter().map(|side| &side.rows) {
                    for (&global, &offer) in globals.iter().zip(offers) {
                        for arc in rows.arcs(global) {
                            let (target, offer) =
                                (rows.neighbours[arc], search.along.apply(offer, rows.weights.get(arc)));
                            if search.improve(&mut values.get(target), offer) {
                                values.set(target, offer);
                                improved.push(target);
                            }
                        }
                    }
                }
                Ok(())
            })?;
            improved.sort_unstable();
            improved.dedup();
            let before = std::mem::replace(&mut active, self.frontier_of(vec![improved])?);
            self.session.report_step(Direction::Sparse, before.len(), self.arcs(&before, search.view));
            *level = level.map(|level| search.along.apply(level, 1.0));
        }
    }
}
