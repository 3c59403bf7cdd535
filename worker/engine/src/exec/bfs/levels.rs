//! Breadth-first search that pushes small levels, and for large ones lets each open vertex look for one parent.
//!
//! After Beamer, Asanović and Patterson, "Direction-Optimizing Breadth-First Search".

use std::any::Any;
use std::any::TypeId;

use crossbeam_utils::CachePadded;

use super::asynchronous::asynchronous_bfs;
use crate::base::{Bitmap, Propagation, Reduce, Scalar, Stop, View, has, in_eights, keep_at_front, mask_of, ones};
use crate::exec::context::Context;
use crate::exec::frontier::{Frontier, Members, active_arcs, bitmap_of, frontier_of, member_list, total, with_bits};
use crate::exec::signals::{Signals, broadcast, keep_mirrored};
use crate::graph::{ArcBatch, Csr, Piece, expand, share_rows};
use crate::partition::{Global, Local};
use crate::plan::{Choice, Claiming, LevelSize, Method};
use crate::runtime::{bytes_of, items_of, vectorised};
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
    let (session, sides, arcs) = (cx.session, cx.graph.sides(view), active_arcs(cx, active, view) as usize);
    match cx.planner.claiming(arcs, seen.len()) {
        Claiming::OneThread => {
            let (mut found, batch, seen) =
                (Vec::with_capacity(arcs.min(values.len())), &mut cx.batches()[0], seen.shared());
            with_rows_of(cx, view, active, |globals| {
                for side in sides {
                    vectorised(
                        #[inline(always)]
                        || {
                            expand::<false, false>(
                                &side.rows,
                                globals,
                                &Piece::whole(globals.len()),
                                batch,
                                #[inline(always)]
                                |batch, arcs| {
                                    let count = keep_at_front(&mut batch.targets[..arcs], |target| !seen.has(target));
                                    let count = seen.keep_claimed(&mut batch.targets[..count]);
                                    found.extend_from_slice(&batch.targets[..count]);
                                },
                            )
                        },
                    );
                }
                Ok(())
            })?;
            in_eights(&found, |local| values[local] = level);
            frontier_of(cx, vec![found])
        }
        Claiming::BitmapEach => {
            let copies =
                (0..session.threads()).map(|_| Ok((ArcBatch::new(), Bitmap::copy_of(session.budget(), seen)?).into()));
            let mut threads = copies.collect::<Result<Vec<_>, Stop>>()?;
            share_arcs(cx, view, active, &mut threads, |marks, targets| {
                vectorised(
                    #[inline(always)]
                    || {
                        let marks = &mut **marks;
                        let count = keep_at_front(targets, |target| !has(marks, target));
                        in_eights(&targets[..count], |target| marks[target.index() / 64] |= 1 << (target.0 % 64));
                    },
                )
            })?;
            let mut reached = threads.swap_remove(0).into_inner().1;
            for thread in &threads {
                reached.iter_mut().zip(thread.1.iter()).for_each(|(word, more)| *word |= more);
            }
            admit(cx, reached, seen, values, level)
        }
        Claiming::SharedBitmap => {
            let (mut threads, seen) = (session.per_thread(|| (ArcBatch::new(), Vec::new())), seen.shared());
            share_arcs(cx, view, active, &mut threads, |found, targets| {
                let count = keep_at_front(targets, |target| !seen.has(target));
                found.extend(targets[..count].iter().filter(|&&target| seen.claim(target)));
            })?;
            let found: Vec<Vec<Local>> = threads.into_iter().map(|thread| thread.into_inner().1).collect();
            found.iter().for_each(|found| in_eights(found, |local| values[local] = level));
            frontier_of(cx, found)
        }
    }
}

/// Collective: calls `take` with this rank's active vertices, and then with those of the others that may have arcs here.
fn with_rows_of(
    cx: &Context,
    view: View,
    active: &Frontier,
    mut take: impl FnMut(&[Global]) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let start = cx.graph.chunks().start();
    let globals: Vec<Global> = member_list(cx, active).iter().map(|&local| start + local).collect();
    let (own, mut outbox) = (Signals { messages: vec![(); globals.len()], globals }, Signals::with_capacity(0));
    keep_mirrored(cx, view, &own, &mut outbox);
    broadcast(cx, view, &outbox, &own, |globals, _| take(globals))
}

/// Collective: hands `take` the targets of the active vertices' arcs on this rank, a batch at a time, on all threads.
fn share_arcs<S: Send>(
    cx: &Context,
    view: View,
    active: &Frontier,
    threads: &mut [CachePadded<(Box<ArcBatch>, S)>],
    take: impl Fn(&mut S, &mut [Local]) + Sync,
) -> Result<(), Stop> {
    let (session, sides, tuning) = (cx.session, cx.graph.sides(view), cx.session.tuning());
    let cross = |(batch, state): &mut (Box<ArcBatch>, S), rows: &Csr, globals: &[Global], piece: &Piece| {
        vectorised(
            #[inline(always)]
            || {
                expand::<false, false>(rows, globals, piece, batch, |batch, arcs| {
                    take(state, &mut batch.targets[..arcs])
                })
            },
        );
    };
    if let Members::Bits(bits) = &active.members
        && cx.planner.lists_on_threads(active.len())
    {
        return sides.iter().try_for_each(|side| {
            let pieces = side.rows.cut_words(0..bits.len(), tuning.piece_arcs, tuning.piece_vertices);
            session.parallel_with(pieces.len(), threads, |thread, at| {
                let mut globals = Vec::new();
                pieces[at].clone().for_each(|word| globals.extend(Global::ones(word, bits[word])));
                cross(thread, &side.rows, &globals, &Piece::whole(globals.len()));
            })
        });
    }
    with_rows_of(cx, view, active, |globals| {
        sides.iter().try_for_each(|side| {
            let pieces = share_rows(&side.rows, globals, tuning.piece_arcs / 8, session.threads());
            session.parallel_with(pieces.len(), threads, |thread, at| cross(thread, &side.rows, globals, &pieces[at]))
        })
    })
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
    let size = session.tuning().piece_vertices.div_ceil(256);
    let mut held = Bitmap::copy_of(session.budget(), seen)?;
    with_bits(cx, active, |active| {
        let Some(active) = active else { return Err(Stop::internal("a search has no level of all vertices")) };
        for owner in [session.rank()].into_iter().chain(link.behind()) {
            for side in cx.graph.sides(view.reversed()) {
                let first = chunks.words(owner).start;
                let pieces = held.chunks_mut(size).enumerate();
                session.map(pieces, |(at, words)| {
                    vectorised(
                        #[inline(always)]
                        || find_parents(&side.rows, active, first + at * size, words),
                    )
                })?;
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
    let (session, degrees) = (cx.session, [View::Out, View::In].map(|view| &*cx.graph.sides(view)[0].degrees));
    let size = session.tuning().piece_vertices / 64;
    let pieces = reached.chunks_mut(size).zip(seen.chunks_mut(size)).zip(values.chunks_mut(64 * size)).enumerate();
    let sizes = session.map(pieces, |(piece, ((reached, seen), values))| {
        vectorised(
            #[inline(always)]
            || {
                let mut own = [0; 3];
                for (at, ((reached, seen), values)) in
                    reached.iter_mut().zip(seen).zip(values.chunks_mut(64)).enumerate()
                {
                    (*reached, *seen) = (*reached & !*seen, *reached | *seen);
                    let degrees = degrees.map(|all| &all[64 * (piece * size + at)..]);
                    own = own.merge(enter_level(*reached, level, values, degrees));
                }
                own
            },
        )
    })?;
    Ok(Frontier { members: Members::Bits(reached), size: session.sums(total(sizes))? })
}

/// Gives the `members` among 64 vertices their `level`. Returns their number, and the sums of their two `degrees`.
#[inline(always)]
fn enter_level<T: Scalar>(members: u64, level: T, values: &mut [T], degrees: [&[u32]; 2]) -> [u64; 3] {
    let mut size = [members.count_ones().into(), 0, 0];
    match (values.first_chunk_mut::<64>(), degrees.map(<[u32]>::first_chunk::<64>)) {
        (Some(values), [Some(out), Some(into)]) if size[0] >= 16 => {
            for (half, bits) in [members as u32, (members >> 32) as u32].into_iter().enumerate() {
                for bit in 0..32 {
                    let (at, is_member) = (32 * half + bit, bits >> bit & 1 == 1);
                    values[at] = if is_member { level } else { values[at] };
                    size[1] += u64::from(if is_member { out[at] } else { 0 });
                    size[2] += u64::from(if is_member { into[at] } else { 0 });
                }
            }
        }
        _ => {
            for at in ones(0, members).map(|at| at as usize) {
                values[at] = level;
                size = size.merge([0, degrees[0][at].into(), degrees[1][at].into()]);
            }
        }
    }
    size
}

/// Adds to `seen`, whose first word is number `first`, the rows that have an `active` neighbour.
#[inline(always)]
fn find_parents(rows: &Csr, active: &[u64], first: usize, seen: &mut [u64]) {
    // The first neighbour is the greatest hub, and these lie in sequence: try it before touching any row.
    let mut undecided = Vec::new();
    for (word, seen) in (first..).zip(seen.iter_mut()) {
        let open = rows.present[word] & !*seen;
        let found = match rows.first_of_word(word) {
            Some(firsts) if open.count_ones() > 32 => mask_of(firsts, |first| has(active, first)),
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
