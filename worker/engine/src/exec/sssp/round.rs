//! One round of rho-stepping: the threads visit the vertices that are due, and each picks some for the next round.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::own_distances::OwnDistances;
use crate::base::{Reduce, Stop, View};
use crate::exec::context::Context;
use crate::exec::signals::{Signals, keep_mirrored, receive_signals, send_signals};
use crate::graph::{Piece, Side, share_rows};
use crate::partition::Global;

/// Ascending vertices, and their distances.
type Due<'a> = (&'a [Global], &'a [f64]);
/// Each thread's next vertices; and the vertices and arcs that were visited.
type Outcome = (Vec<Signals<f64>>, [u64; 2]);
type Learn<'a> = &'a (dyn Fn(usize, &mut OwnDistances) + Sync);
type Relax<'a> = &'a (dyn Fn(&mut OwnDistances, usize) -> [u64; 2] + Sync);

pub(super) struct Round<'a> {
    pub cx: &'a Context<'a>,
    pub view: View,
    pub limit: f64,
    /// The fewest and the most vertices that a thread gives the next round.
    pub bounds: [usize; 2],
}

impl Round<'_> {
    /// Collective: visits the `due` vertices, which are in one list or in one from each thread.
    pub fn run(&self, due: &[Signals<f64>], threads: &mut [OwnDistances]) -> Result<Outcome, Stop> {
        let (cx, is_alone, count) = (self.cx, self.cx.session.workers() == 1, threads.len());
        let learn = |thread: usize, own: &mut OwnDistances| {
            let others = due.iter().enumerate().filter(|&(from, _)| from != thread || due.len() < count);
            others.for_each(|(_, list)| own.learn(list));
        };
        let [only] = due else { return self.visit_lists(due, threads, &learn) };
        let mut outbox = Signals::with_capacity(0);
        keep_mirrored(cx, self.view, only, &mut outbox);
        send_signals(cx, self.view, &outbox);
        let (mut next, [_, mut arcs]) = self.visit_list(only.lists(), threads, &learn, is_alone)?;
        if !is_alone {
            receive_signals(cx, |globals, distances| {
                self.visit_list((globals, distances), threads, &|_, _| (), false).map(|(_, work)| arcs += work[1])
            })?;
            next = self.share(threads, &|_, _| (), (0, &|_, _| [0; 2]), true)?.0;
        }
        Ok((next, [only.globals.len() as u64, arcs]))
    }

    fn visit_list(
        &self,
        due: Due,
        threads: &mut [OwnDistances],
        learn: Learn,
        ends_round: bool,
    ) -> Result<Outcome, Stop> {
        let (size, mut pieces) = (self.cx.session.tuning().piece_arcs / 16, Vec::new());
        for Side { rows, .. } in self.cx.graph.sides(self.view) {
            pieces.extend(share_rows(rows, due.0, size, threads.len()).into_iter().map(|piece| (rows, piece)));
        }
        let limit = self.limit;
        let relax = |own: &mut OwnDistances, at: usize| [0, own.relax(pieces[at].0, due, &pieces[at].1, limit) as u64];
        self.share(threads, learn, (pieces.len(), &relax), ends_round)
    }

    /// A vertex may be in several lists. Once a thread has learnt them all, its copy shows which entry is the least.
    fn visit_lists(&self, due: &[Signals<f64>], threads: &mut [OwnDistances], learn: Learn) -> Result<Outcome, Stop> {
        let longest = due.iter().map(|list| list.globals.len()).max().unwrap_or(0);
        let size = (longest / (4 * threads.len())).clamp(1, self.cx.session.tuning().batch_vertices);
        let (sides, limit) = (self.cx.graph.sides(self.view), self.limit);
        let relax = |own: &mut OwnDistances, piece: usize| {
            let Signals { globals, messages } = &due[piece % due.len()];
            let [start, end] = [0, 1].map(|next| globals.len().min((piece / due.len() + next) * size));
            let least = own.still_least(&globals[start..end], &messages[start..end]);
            let whole = Piece::whole(least.globals.len());
            let arcs: usize = sides.iter().map(|side| own.relax(&side.rows, least.lists(), &whole, limit)).sum();
            [least.globals.len() as u64, arcs as u64]
        };
        self.share(threads, learn, (longest.div_ceil(size) * due.len(), &relax), true)
    }

    /// Each thread learns, and takes on pieces while there are any. If that ends the round it goes straight on to take its
    /// next vertices, since no other writes its copy.
    fn share(
        &self,
        threads: &mut [OwnDistances],
        learn: Learn,
        (pieces, relax): (usize, Relax),
        ends_round: bool,
    ) -> Result<Outcome, Stop> {
        let (session, planner, bounds, next) = (self.cx.session, &self.cx.planner, self.bounds, AtomicUsize::new(0));
        let outcomes = session.map(threads.iter_mut().enumerate(), |(thread, own)| {
            learn(thread, own);
            let taken = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
            let taken = taken.take_while(|&piece| piece < pieces && session.check_cancelled().is_ok());
            let work = taken.map(|piece| relax(own, piece)).fold([0; 2], Reduce::merge);
            (if ends_round { own.take_nearest(planner, bounds) } else { Signals::with_capacity(0) }, work)
        })?;
        session.check_cancelled()?;
        let work = outcomes.iter().fold([0; 2], |sum, outcome| sum.merge(outcome.1));
        Ok((outcomes.into_iter().map(|outcome| outcome.0).collect(), work))
    }
}

/// A vertex that is in several of `lists` gets the least distance.
pub(super) fn least_of_all<'a>(mut lists: impl Iterator<Item = Due<'a>>) -> Signals<f64> {
    let first = least_of_both(lists.next().unwrap_or_default(), lists.next().unwrap_or_default());
    lists.fold(first, |merged, list| least_of_both(merged.lists(), list))
}

fn least_of_both((a, of_a): Due, (b, of_b): Due) -> Signals<f64> {
    let (mut globals, mut messages) = (vec![Global(0); a.len() + b.len()], vec![0.0; a.len() + b.len()]);
    let (mut in_a, mut in_b, mut filled) = (0, 0, 0);
    while in_a < a.len() && in_b < b.len() {
        let (takes_a, takes_b) = (a[in_a] <= b[in_b], b[in_b] <= a[in_a]);
        let offer = |takes: bool, distance: f64| {
            f64::from_bits(std::hint::select_unpredictable(takes, distance.to_bits(), f64::INFINITY.to_bits()))
        };
        let offers = [offer(takes_a, of_a[in_a]), offer(takes_b, of_b[in_b])];
        (globals[filled], messages[filled]) =
            (a[in_a].min(b[in_b]), if offers[0] < offers[1] { offers[0] } else { offers[1] });
        (in_a, in_b, filled) = (in_a + usize::from(takes_a), in_b + usize::from(takes_b), filled + 1);
    }
    globals.splice(filled.., a[in_a..].iter().chain(&b[in_b..]).copied());
    messages.splice(filled.., of_a[in_a..].iter().chain(&of_b[in_b..]).copied());
    Signals { globals, messages }
}
