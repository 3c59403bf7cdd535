//! Breadth-first search that pushes small levels, and for large ones lets each open vertex look for one parent.
//!
//! After Beamer, Asanović and Patterson, "Direction-Optimizing Breadth-First Search".

use std::any::Any;
use std::any::TypeId;

use super::asynchronous::asynchronous_bfs;
use super::bottom_up::bottom_up;
use super::top_down::{Claimed, TopDown};
use crate::base::{Bitmap, Ordinal, Propagation, Reduce, Scalar, Stop, View, in_eights};
use crate::exec::context::Context;
use crate::exec::frontier::{
    Frontier, Members, active_arcs, bitmap_of, frontier_of, frontier_of_ordinals, member_list, total,
};
use crate::partition::Local;
use crate::plan::{Choice, LevelSize, Method};
use crate::runtime::{list_members, vectorised};
use crate::storage::Column;

/// `active` has the value `level`, the greatest so far. Returns any method that takes over, and its frontier.
pub(crate) fn direction_optimising_bfs<T: Scalar>(
    cx: &Context,
    search: Propagation<T>,
    mut active: Frontier,
    column: &mut Column<T>,
    mut level: T,
) -> Result<Option<(Choice, Frontier)>, Stop> {
    let (mut state, mut narrow) = (Search::new(cx, search.view, bitmap_of(cx, column.sparse.keys())?)?, 0);
    let (first_level, is_atomic) = (level.real(), TypeId::of::<T>() == TypeId::of::<u32>());
    while !active.is_empty() {
        let method = state.plan(&active, level.real() - first_level, is_atomic);
        if let Some(depths) = (column as &mut dyn Any).downcast_mut().filter(|_| method == Method::Asynchronous) {
            drop(state);
            asynchronous_bfs(cx, search.view, &active, level.real() as u32, search.limit.real() as u32, depths)?;
            break;
        }
        let values = column.values_mut(cx.session)?;
        level = search.along.apply(level, 1.0);
        if level > search.limit {
            break;
        }
        active = state.advance(method, &active, values, level)?;
        if let Some(choice) = cx.planner.leaves_levels(&mut narrow, active.len()) {
            return Ok(Some((choice, active)));
        }
    }
    Ok(None)
}

/// Collective: the vertices by their hops from `source`, unless the levels turn out too small to repay a step each.
pub(crate) fn wide_levels(cx: &Context, view: View, source: Ordinal) -> Result<Option<Vec<Frontier>>, Stop> {
    let (mut levels, mut active, mut arcs) = (Vec::new(), frontier_of_ordinals(cx, &[source])?, 0);
    let mut state = Search::new(cx, view, bitmap_of(cx, &*member_list(cx, &active))?)?;
    while !active.is_empty() {
        arcs += active_arcs(cx, &active, view);
        if !cx.planner.has_wide_levels(levels.len(), arcs) {
            return Ok(None);
        }
        let method = state.plan(&active, levels.len() as f64, false);
        let next = state.advance(method, &active, &mut [], 0u32)?;
        levels.push(std::mem::replace(&mut active, next));
    }
    Ok(Some(levels))
}

struct Search<'c> {
    cx: &'c Context<'c>,
    view: View,
    seen: Bitmap,
    /// The vertices that are not reached yet but may be, and their arcs in.
    open: [u64; 2],
    top_down: TopDown,
}

impl<'c> Search<'c> {
    fn new(cx: &'c Context<'c>, view: View, seen: Bitmap) -> Result<Self, Stop> {
        let incoming = cx.graph.sides(view.reversed());
        let reachable = match incoming {
            [side] => side.connected_count,
            _ => (0..seen.len())
                .map(|at| u64::from(incoming.iter().fold(0, |word, side| word | side.connected[at]).count_ones()))
                .sum(),
        };
        let [open] = cx.session.sums([reachable])?;
        Ok(Self { cx, view, seen, open: [open, cx.graph.arcs_of(view)], top_down: TopDown::default() })
    }

    /// How to go on from a level, each of which must come once.
    fn plan(&mut self, active: &Frontier, depth: f64, is_atomic: bool) -> Method {
        let (cx, [vertices, arcs]) = (self.cx, self.open);
        let open_vertices = vertices.saturating_sub(active.len());
        let open_arcs = arcs.saturating_sub(active_arcs(cx, active, self.view.reversed()));
        self.open = [open_vertices, open_arcs];
        let active_arcs = active_arcs(cx, active, self.view);
        cx.session.follow(cx.planner.level(LevelSize { depth, active_arcs, open_vertices, open_arcs, is_atomic }))
    }

    /// The next level, whose `values` become `level` unless there are none.
    fn advance<T: Scalar>(
        &mut self,
        method: Method,
        active: &Frontier,
        values: &mut [T],
        level: T,
    ) -> Result<Frontier, Stop> {
        let Self { cx, view, seen, top_down, .. } = self;
        let next = if method == Method::BottomUp {
            admit(cx, &[&bottom_up(cx, *view, active, seen)?], seen, values, level)?
        } else {
            match top_down.claim(cx, *view, active, seen)? {
                Claimed::Bitmaps(reached) => admit(cx, &reached, seen, values, level)?,
                Claimed::Lists(found) => {
                    if !values.is_empty() {
                        found.iter().for_each(|found| in_eights(found, |local| values[local] = level));
                    }
                    frontier_of(cx, found)?
                }
            }
        };
        cx.session.report_step(method, active.len(), active_arcs(cx, active, *view));
        Ok(next)
    }
}

/// Makes the next level of the vertices in any of `reached` that were not `seen`.
fn admit<T: Scalar>(
    cx: &Context,
    reached: &[&[u64]],
    seen: &mut Bitmap,
    values: &mut [T],
    level: T,
) -> Result<Frontier, Stop> {
    let (session, is_directed) = (cx.session, cx.is_directed());
    let degrees = [View::Out, View::In].map(|view| &*cx.graph.sides(view)[0].degrees);
    let (size, mut next) = (session.tuning().piece_vertices / 64, Bitmap::unfilled(session.budget(), 64 * seen.len())?);
    let values = values.chunks_mut(64 * size).chain(std::iter::repeat_with(Default::default));
    let pieces = next.chunks_mut(size).zip(seen.chunks_mut(size)).zip(values).zip((0..).step_by(size));
    let sizes = session.map(pieces, |(((next, seen), values), first)| {
        vectorised(
            #[inline(always)]
            || {
                next.fill(0);
                for reached in reached {
                    next.iter_mut().zip(&reached[first..]).for_each(|(next, more)| *next |= more);
                }
                next.iter_mut().zip(seen).for_each(|(next, seen)| (*next, *seen) = (*next & !*seen, *next | *seen));
                let degrees = [&degrees[0][64 * first..], &degrees[1][64 * first..]];
                let [vertices, out, into] = enter_level(next, level, values, &degrees[..1 + usize::from(is_directed)]);
                [vertices, out, if is_directed { into } else { out }]
            },
        )
    })?;
    Ok(Frontier { members: Members::Bits(next), size: session.sums(total(sizes))? })
}

/// Gives the `members` their `level`, if there are `values`. Returns their number, and the sum of each kind of `degrees`.
#[inline(always)]
fn enter_level<T: Scalar>(members: &[u64], level: T, values: &mut [T], degrees: &[&[u32]]) -> [u64; 3] {
    let (mut size, whole_words) = ([0; 3], degrees[0].len() / 64);
    let is_dense = |word: usize| (members[word].count_ones() >= 24) & (word < whole_words);
    for word in (0..members.len()).filter(|&word| is_dense(word)) {
        let (halves, mut masks) = ([members[word] as u32, (members[word] >> 32) as u32], [0u32; 64]);
        for (at, mask) in masks.iter_mut().enumerate() {
            *mask = (halves[at / 32] >> (at % 32) & 1).wrapping_neg();
        }
        if let Some(values) = values.as_chunks_mut::<64>().0.get_mut(word) {
            for at in 0..64 {
                values[at] = if masks[at] != 0 { level } else { values[at] };
            }
        }
        size[0] += u64::from(members[word].count_ones());
        for (sum, degrees) in size[1..].iter_mut().zip(degrees) {
            for (mask, degree) in masks.iter().zip(&degrees[64 * word..][..64]) {
                *sum += u64::from(mask & degree);
            }
        }
    }
    let (mut others, mut more) = (Vec::<Local>::new(), [0; 3]);
    list_members(0..members.len(), |word| if is_dense(word) { 0 } else { members[word] }, &mut others);
    more[0] = others.len() as u64;
    for (sum, degrees) in more[1..].iter_mut().zip(degrees) {
        *sum = others.iter().map(|&local| u64::from(degrees[local])).sum();
    }
    if !values.is_empty() {
        in_eights(&others, |local| values[local] = level);
    }
    size.merge(more)
}
