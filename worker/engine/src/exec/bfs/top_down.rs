//! A level of a breadth-first search in which the frontier claims its unreached neighbours.

use crossbeam_utils::CachePadded;

use crate::base::{Bitmap, Pages, Stop, View, has, in_eights, keep_at_front, wide_mask_of};
use crate::exec::context::Context;
use crate::exec::frontier::{Frontier, Members, active_arcs, member_list};
use crate::exec::signals::{Signals, keep_mirrored, receive_signals, send_signals};
use crate::graph::{ArcBatch, Csr, Piece, Side, expand_targets, share_rows};
use crate::partition::{Global, Local};
use crate::plan::Claiming;
use crate::runtime::{list_members, vectorised};

pub(super) enum Claimed<'a> {
    /// Vertices that have just been added to those seen, each in one list.
    Lists(Vec<Vec<Local>>),
    /// Together these have the next level, and some of the vertices seen before.
    Bitmaps(Vec<&'a [u64]>),
}

/// What a search keeps from one level to the next.
#[derive(Default)]
pub(super) struct TopDown {
    markers: Vec<CachePadded<Expander<Marker>>>,
}

struct Expander<S> {
    batch: Box<ArcBatch>,
    rows: Vec<Global>,
    state: S,
}

impl<S> Expander<S> {
    fn new(state: S) -> CachePadded<Self> {
        Self { batch: ArcBatch::new(), rows: Vec::new(), state }.into()
    }
}

/// The vertices that one thread has come across in any level.
struct Marker {
    bits: Bitmap,
    /// A byte for each, if there is room in the cache. Setting a byte needs no look at it, as setting a bit does.
    flags: Option<Pages<u8>>,
}

impl Marker {
    fn mark(&mut self, targets: &mut [Local]) {
        vectorised(
            #[inline(always)]
            || match self.flags.as_deref_mut() {
                Some(flags) => in_eights(targets, |target| flags[target] = u8::MAX),
                None => {
                    let bits = &mut *self.bits;
                    let count = keep_at_front(targets, |target| !has(bits, target));
                    in_eights(&targets[..count], |target| bits[target.index() / 64] |= 1 << (target.0 % 64));
                }
            },
        )
    }

    /// Its own thread does this, so that the flags never leave that core's cache.
    fn pack_flags(&mut self) {
        let runs = self.flags.as_deref().unwrap_or_default().as_chunks().0;
        vectorised(
            #[inline(always)]
            || {
                for (word, flags) in self.bits.iter_mut().zip(runs) {
                    *word = wide_mask_of(flags, |flag| flag > u8::MAX / 2);
                }
            },
        )
    }
}

impl TopDown {
    /// Collective.
    pub fn claim(
        &mut self,
        cx: &Context,
        view: View,
        active: &Frontier,
        seen: &mut Bitmap,
    ) -> Result<Claimed<'_>, Stop> {
        let (session, arcs) = (cx.session, active_arcs(cx, active, view) as usize);
        match cx.planner.claiming(arcs / session.workers(), seen.len()) {
            Claiming::OneThread => claim_alone(cx, view, active, seen).map(|found| Claimed::Lists(vec![found])),
            Claiming::BitmapEach => {
                if self.markers.is_empty() {
                    let (budget, len) = (session.budget(), 64 * seen.len());
                    let has_flags = cx.planner.marks_with_flags();
                    self.markers = session.try_map(0..session.threads(), |_| {
                        let flags = has_flags.then(|| Pages::zeroed(budget, len)).transpose()?;
                        Ok(Expander::new(Marker { bits: Bitmap::empty(budget, len)?, flags }))
                    })?;
                }
                // So that one look tells whether a vertex is old, or was found in this level.
                session.map(self.markers.iter_mut().filter(|thread| thread.state.flags.is_none()), |thread| {
                    thread.state.bits.copy_from_slice(seen)
                })?;
                share_arcs(cx, view, active, &mut self.markers, |marker, targets| marker.mark(targets))?;
                let flagged = self.markers.iter_mut().filter(|thread| thread.state.flags.is_some());
                session.map(flagged, |thread| thread.state.pack_flags())?;
                Ok(Claimed::Bitmaps(self.markers.iter().map(|thread| &*thread.state.bits).collect()))
            }
            Claiming::SharedBitmap => {
                let mut threads: Vec<_> = (0..session.threads()).map(|_| Expander::new(Vec::new())).collect();
                let seen = seen.shared();
                share_arcs(cx, view, active, &mut threads, |found, targets| {
                    let count = keep_at_front(targets, |target| !seen.has(target));
                    found.extend(targets[..count].iter().filter(|&&target| seen.claim(target)));
                })?;
                Ok(Claimed::Lists(threads.into_iter().map(|thread| thread.into_inner().state).collect()))
            }
        }
    }
}

fn claim_alone(cx: &Context, view: View, active: &Frontier, seen: &mut Bitmap) -> Result<Vec<Local>, Stop> {
    let mut found = Vec::with_capacity((active_arcs(cx, active, view) as usize).min(64 * seen.len()));
    let (batch, seen) = (&mut cx.batches()[0], seen.shared());
    with_rows_of(cx, view, active, |globals| {
        for side in cx.graph.sides(view) {
            expand_targets(&side.rows, (globals, &Piece::whole(globals.len())), batch, &mut |targets| {
                vectorised(
                    #[inline(always)]
                    || {
                        let count = keep_at_front(targets, |target| !seen.has(target));
                        let count = keep_at_front(&mut targets[..count], |target| seen.claim_alone(target));
                        found.extend_from_slice(&targets[..count]);
                    },
                )
            });
        }
        Ok(())
    })?;
    Ok(found)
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
    send_signals(cx, view, &outbox);
    take(&own.globals)?;
    receive_signals::<()>(cx, |globals, _| take(globals))
}

/// Collective: hands `take` the targets of the active vertices' arcs on this rank, a batch at a time, on all threads.
fn share_arcs<S: Send>(
    cx: &Context,
    view: View,
    active: &Frontier,
    threads: &mut [CachePadded<Expander<S>>],
    take: impl Fn(&mut S, &mut [Local]) + Sync,
) -> Result<(), Stop> {
    let (session, sides, tuning) = (cx.session, cx.graph.sides(view), cx.session.tuning());
    let cross = |batch: &mut ArcBatch, state: &mut S, rows: &Csr, list: (&[Global], &Piece)| {
        expand_targets(rows, list, batch, &mut |targets| take(state, targets))
    };
    let share_list = |threads: &mut [CachePadded<Expander<S>>], globals: &[Global]| {
        sides.iter().try_for_each(|side| {
            let pieces = share_rows(&side.rows, globals, tuning.piece_arcs / 8, session.threads());
            session.parallel_with(pieces.len(), threads, |thread, at| {
                cross(&mut thread.batch, &mut thread.state, &side.rows, (globals, &pieces[at]))
            })
        })
    };
    let bits = match &active.members {
        Members::Bits(bits) if cx.planner.lists_on_threads(active.len()) => &**bits,
        _ => return with_rows_of(cx, view, active, |globals| share_list(threads, globals)),
    };
    let (words, mut globals) = (cx.graph.chunks().words(session.rank()), Vec::new());
    let first = words.start;
    if session.workers() > 1 {
        let mirrored = |word: usize| sides.iter().fold(0, |mirrored, side| mirrored | side.mirrored[word]);
        list_members(words.clone(), |word| bits[word - first] & mirrored(word - first), &mut globals);
    }
    send_signals(cx, view, &Signals { messages: vec![(); globals.len()], globals });
    for side @ Side { pieces, .. } in sides {
        session.parallel_with(pieces.len(), threads, |Expander { batch, rows, state }, at| {
            rows.clear();
            list_members(pieces[at].clone(), |word| bits[word - first], rows);
            cross(batch, state, &side.rows, (rows, &Piece::whole(rows.len())));
        })?;
    }
    receive_signals::<()>(cx, |globals, _| share_list(threads, globals))
}
