//! The start of a search, on a hash map, so that one which stays small touches nothing of the graph's size.

use super::context::Context;
use super::frontier::{Frontier, active_arcs, frontier_of, member_list};
use super::signals::{Signals, broadcast, keep_mirrored};
use crate::base::{Along, Propagation, Scalar, Stop};
use crate::plan::Method;
use crate::storage::Column;

/// Runs steps while they are small, and returns the vertices that are still active. `level` follows their value.
pub(crate) fn sparse_search<T: Scalar>(
    cx: &Context,
    search: Propagation<T>,
    planned: Method,
    mut active: Frontier,
    values: &mut Column<T>,
    level: &mut Option<T>,
) -> Result<Frontier, Stop> {
    let (start, mut crossed, mut steps) = (cx.graph.chunks().start(), 0, 0);
    let has_limit = search.limit < T::UNREACHED;
    loop {
        // The last level of a search has most of its arcs, and none of them need be looked at.
        if level.is_some_and(|level| search.along == Along::PlusOne && search.along.apply(level, 1.0) > search.limit) {
            return frontier_of(cx, Vec::new());
        }
        crossed += active.len() + active_arcs(cx, &active, search.view);
        let Some(choice) =
            cx.planner.sparse_search(planned, (crossed, has_limit), steps, active.len()).filter(|_| !active.is_empty())
        else {
            return Ok(active);
        };
        steps += 1;
        let method = cx.session.follow(choice);
        let (mut own, mut outbox, mut improved) = (Signals::with_capacity(0), Signals::with_capacity(0), Vec::new());
        member_list(cx, &active).iter().for_each(|&local| own.push(start + local, values.get(local)));
        keep_mirrored(cx, search.view, &own, &mut outbox);
        broadcast(cx, search.view, &outbox, &own, |globals, offers| {
            for rows in cx.graph.sides(search.view).iter().map(|side| &side.rows) {
                for (&global, &offer) in globals.iter().zip(offers) {
                    for arc in rows.arcs(global) {
                        let (target, offer) = (rows.neighbours[arc], search.along.apply(offer, rows.weights.get(arc)));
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
        let before = std::mem::replace(&mut active, frontier_of(cx, vec![improved])?);
        cx.session.report_step(method, before.len(), active_arcs(cx, &before, search.view));
        *level = level.map(|level| search.along.apply(level, 1.0));
    }
}
