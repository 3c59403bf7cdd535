//! Breadth-first search that pushes small levels, and for large ones lets each open vertex look for one parent.
//!
//! After Beamer, Asanović and Patterson, "Direction-Optimizing Breadth-First Search".

use std::any::Any;
use std::any::TypeId;

use super::asynchronous::asynchronous_bfs;
use crate::base::{Bitmap, Propagation, Scalar, Stop, View, has, keep_at_front, prefetch};
use crate::exec::context::Context;
use crate::exec::frontier::{Frontier, Members, active_arcs, bitmap_of, frontier_of, member_list, total, with_bits};
use crate::exec::signals::{Signals, broadcast, keep_mirrored};
use crate::graph::{ArcBatch, Csr, Piece, cut_rows, expand};
use crate::partition::{Global, Local};
use crate::plan::{Choice, Claiming, LevelSize, Method};
use crate::runtime::{bytes_of, items_of};
use crate::storage::Column;

/// `active` has the value `level`, the greatest so far. Returns any method that takes over, and its frontier.
pub(crate) fn direction_optimising_bfs<T: Scalar>(
    cx: &Context,
    search: Propagation<T>,
    mut active: Frontier,
    column: &mut Column<T>,
    mut level: T,
) -> Result<Option<(Choice, Frontier)>, Stop> {
    let (session, view) = (cx.session, search.view);
    let mut seen = bitmap_of(cx, column.sparse.keys())?;
    let incoming = cx.graph.sides(view.reversed());
    let reachable =
        (0..seen.len()).map(|at| incoming.iter().fold(0, |word, side| word | side.connected[at]).count_ones());
    let [mut open] = session.sums([reachable.map(u64::from).sum()])?;
    let (mut open_arcs, mut narrow) = (cx.graph.arcs_of(view), 0);
    let (first_level, is_atomic) = (level.real(), TypeId::of::<T>() == TypeId::of::<u32>());
    while !active.is_empty() {
        let arcs = active_arcs(cx, &active, view);
        open = open.saturating_sub(active.len());
        open_arcs = open_arcs.saturating_sub(active_arcs(cx, &active, view.reversed()));
        let size = LevelSize {
            depth: level.real() - first_level,
            active_arcs: arcs,
            open_vertices: open,
            open_arcs,
            is_atomic,
        };
        let method = session.follow(cx.planner.level(size));
        if let Some(depths) = (column as &mut dyn Any).downcast_mut().filter(|_| method == Method::Asynchronous) {
            asynchronous_bfs(cx, view, &active, level.real() as u32, search.limit.real() as u32, depths)?;
            break;
        }
        let values = column.values_mut(session)?;
        level = search.along.apply(level, 1.0);
        if level > search.limit {
            break;
        }
        let next = match method {
            Method::BottomUp => bottom_up(cx, view, &active, &mut seen, values, level)?,
            _ => top_down(cx, view, &active, &mut seen, values, level)?,
        };
        session.report_step(method, active.len(), arcs);
        active = next;
        if let Some(choice) = cx.planner.leaves_levels(&mut narrow, active.len()) {
            return Ok(Some((choice, active)));
        }
    }
    Ok(None)
}

fn top_down<T: Scalar>(
    cx: &Context,
    view: View,
    active: &Frontier,
    seen: &mut Bitmap,
    values: &mut [T],
    level: T,
) -> Result<Frontier, Stop> {
    let (session, tuning, start) = (cx.session, cx.session.tuning(), cx.graph.chunks().start());
    let globals: Vec<Global> = member_list(cx, active).iter().map(|&local| start + local).collect();
    let (own, mut outbox) = (Signals { messages: vec![(); globals.len()], globals }, Signals::with_capacity(0));
    keep_mirrored(cx, view, &own, &mut outbox);
    let arcs = active_arcs(cx, active, view) as usize;
    let claiming = cx.planner.claiming(arcs, seen.len());
    if let Claiming::OneThread = claiming {
        let (mut found, batch) = (Vec::with_capacity(arcs), &mut cx.batches()[0]);
        broadcast(cx, &outbox, &own, |globals, _| {
            for side in cx.graph.sides(view) {
                expand::<false, false>(&side.rows, globals, &Piece::whole(globals.len()), batch, |batch, arcs| {
                    let count = keep_unreached(&mut batch.targets[..arcs], values, level);
                    found.extend_from_slice(&batch.targets[..count]);
                });
            }
            Ok(())
        })?;
        found.iter().for_each(|&local| seen.insert(local));
        return frontier_of(cx, vec![found]);
    }

    if let Claiming::BitmapEach = claiming {
        let copies =
            (0..session.threads()).map(|_| Ok((ArcBatch::new(), Bitmap::copy_of(session.budget(), seen)?).into()));
        let mut threads = copies.collect::<Result<Vec<_>, Stop>>()?;
        broadcast(cx, &outbox, &own, |globals, _| {
            cx.graph.sides(view).iter().try_for_each(|side| {
                let pieces = cut_rows(&side.rows, globals, tuning.piece_arcs);
                session.parallel_with(pieces.len(), &mut threads, |(batch, marks), at| {
                    let marks = &mut **marks;
                    expand::<false, false>(&side.rows, globals, &pieces[at], batch, |batch, arcs| {
                        batch.targets[..arcs]
                            .iter()
                            .for_each(|&target| marks[target.index() / 64] |= 1 << (target.0 % 64));
                    });
                })
            })
        })?;
        let mut reached = threads.swap_remove(0).into_inner().1;
        for thread in &threads {
            reached.iter_mut().zip(thread.1.iter()).for_each(|(word, more)| *word |= more);
        }
        return admit(cx, reached, seen, values, level);
    }
    let (mut threads, seen) = (session.per_thread(|| (ArcBatch::new(), Vec::new())), seen.shared());
    broadcast(cx, &outbox, &own, |globals, _| {
        cx.graph.sides(view).iter().try_for_each(|side| {
            let pieces = cut_rows(&side.rows, globals, tuning.piece_arcs / 4);
            session.parallel_with(pieces.len(), &mut threads, |(batch, found), at| {
                expand::<false, false>(&side.rows, globals, &pieces[at], batch, |batch, arcs| {
                    found.extend(batch.targets[..arcs].iter().filter(|&&target| seen.claim(target)));
                });
            })
        })
    })?;
    let found: Vec<Vec<Local>> = threads.into_iter().map(|thread| thread.into_inner().1).collect();
    found.iter().flatten().for_each(|&local| values[local] = level);
    frontier_of(cx, found)
}

/// Each rank's bitmap goes round the ring, so that no rank looks for a parent that an earlier one has found.
fn bottom_up<T: Scalar>(
    cx: &Context,
    view: View,
    active: &Frontier,
    seen: &mut Bitmap,
    values: &mut [T],
    level: T,
) -> Result<Frontier, Stop> {
    let (session, chunks, link) = (cx.session, cx.graph.chunks(), &cx.session.link);
    let size = session.tuning().piece_vertices / 64;
    let mut held = Bitmap::copy_of(session.budget(), seen)?;
    with_bits(cx, active, |active| {
        let Some(active) = active else { return Err(Stop::internal("a search has no level of all vertices")) };
        for owner in [session.rank()].into_iter().chain(link.behind()) {
            for side in cx.graph.sides(view.reversed()) {
                let first = chunks.words(owner).start;
                let pieces = held.chunks_mut(size).enumerate();
                session.map(pieces, |(at, words)| find_parents(&side.rows, active, first + at * size, words))?;
            }
            if let (Some(next), Some(previous)) = (link.ahead().next(), link.behind().next()) {
                link.close(next, bytes_of(&held));
                held = Bitmap::copy_of(session.budget(), &items_of(&link.only(previous)?))?;
                link.flush();
            }
        }
        Ok(())
    })?;
    admit(cx, held, seen, values, level)
}

/// Makes the next level of the vertices in `reached` that were not `seen`.
fn admit<T: Scalar>(
    cx: &Context,
    mut reached: Bitmap,
    seen: &mut Bitmap,
    values: &mut [T],
    level: T,
) -> Result<Frontier, Stop> {
    let (session, arrays) = (cx.session, &cx.arrays);
    let size = session.tuning().piece_vertices / 64;
    let pieces = reached.chunks_mut(size).zip(seen.chunks_mut(size)).zip(values.chunks_mut(64 * size)).enumerate();
    let sizes = session.map(pieces, |(piece, ((reached, seen), values))| {
        let mut found = Vec::new();
        for (at, (reached, seen)) in reached.iter_mut().zip(seen).enumerate() {
            (*reached, *seen) = (*reached & !*seen, *reached | *seen);
            found.extend(Local::ones(piece * size + at, *reached));
        }
        found.iter().for_each(|&local| values[local.index() - piece * size * 64] = level);
        arrays.measure(&found)
    })?;
    Ok(Frontier { members: Members::Bits(reached), size: session.sums(total(sizes))? })
}

/// Gives `level` to the `targets` that have no value, moves them to the front, and returns their number.
#[inline(never)]
fn keep_unreached<T: Scalar>(targets: &mut [Local], values: &mut [T], level: T) -> usize {
    targets.iter().for_each(|&target| prefetch(values, target.index()));
    keep_at_front(targets, |target| {
        let value = &mut values[target];
        let is_new = level < *value;
        *value = std::hint::select_unpredictable(is_new, level, *value);
        is_new
    })
}

/// Adds to `seen`, whose first word is number `first`, the rows that have an `active` neighbour.
fn find_parents(rows: &Csr, active: &[u64], first: usize, seen: &mut [u64]) {
    // The first neighbour is the greatest hub, and these lie in sequence: try it before touching any row.
    let mut undecided = Vec::new();
    for (word, seen) in (first..).zip(seen.iter_mut()) {
        let open = rows.present[word] & !*seen;
        let found = match rows.first_of_word(word) {
            Some(firsts) if open.count_ones() > 32 => {
                firsts.iter().rev().fold(0, |bits, &first| bits << 1 | u64::from(has(active, first)))
            }
            _ => Global::ones(word, open)
                .fold(0, |bits, row| bits | u64::from(has(active, rows.first(row))) << (row.0 % 64)),
        };
        *seen |= found & open;
        undecided.extend(Global::ones(word, open & !found));
    }
    for (at, &row) in undecided.iter().enumerate() {
        rows.prefetch_ahead(&undecided, at);
        // Several at a time, so that the branch is easier to guess.
        let mut groups = rows.row(row)[1..].chunks(8);
        let found = groups.any(|group| group.iter().fold(false, |found, &neighbour| found | has(active, neighbour)));
        seen[row.index() / 64 - first] |= u64::from(found) << (row.0 % 64);
    }
}
