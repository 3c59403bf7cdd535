//! Sums over the arcs of some vertices, on a rank that is alone.
//!
//! A vertex reads all its neighbours, and asks of none whether it takes part: those that do not have the value 0. So no
//! branch depends on the data, and no two threads write one place.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;

use super::columns::{Columns, Window};
use super::context::Context;
use super::frontier::{Frontier, Members, active_arcs, with_bits};
use super::spmv::add_stripes;
use super::vertex::Vertex;
use crate::base::{Along, Pages, Stop, View, lock, prefetch, words};
use crate::graph::{Csr, Piece, Stripe, TileKind, each_span};
use crate::partition::{Global, Local};
use crate::plan::Method;
use crate::runtime::{list_members, vectorised};
use crate::storage::Column;

/// Replaces the value of each vertex of `on` by what `visit` makes of the sum of the `values` that reach it.
pub(crate) fn sum_at<C: Columns>(
    cx: &Context,
    view: View,
    on: &Frontier,
    column: &mut Column<f64>,
    mut columns: C,
    visit: impl Fn(Vertex, f64, C::Row<'_>) -> f64 + Sync,
) -> Result<(), Stop> {
    let (session, arrays) = (cx.session, cx.arrays);
    if session.workers() > 1 {
        return Err(Stop::internal("sums over a level are for a worker that is alone"));
    }
    let (values, sides) = (column.values_mut(session)?, cx.graph.sides(view.reversed()));
    let (mut rows, arcs) = (Window::open(&mut columns, session)?, active_arcs(cx, on, view.reversed()));
    let visit_all = |mut rows: Window<(C, &'static mut Column<f64>)>, members: &[Global], sums: &[f64]| {
        for (at, (&member, &sum)) in members.iter().zip(sums).enumerate() {
            rows.prefetch(Local(members[(at + 16).min(members.len() - 1)].0));
            let (row, value) = rows.row(Local(member.0));
            *value = visit(arrays.vertex(Local(member.0)), sum, row);
        }
    };
    match &on.members {
        Members::List { list, .. } if !cx.planner.shares_level(arcs) => {
            let (members, mut sums) = (bytemuck::cast_slice(list), vec![0.0; list.len()]);
            sides.iter().for_each(|side| add_rows(&side.rows, members, values, &mut sums));
            visit_all(rows.beside(values), members, &sums);
        }
        _ => with_bits(cx, on, |bits| {
            let level = Level { bits, len: values.len() };
            let (pieces, sums) = gather(cx, view, level, values)?;
            let mut rows = rows.beside(values);
            let windows = rows.split(pieces.iter().map(|words| 64 * words.start as u32));
            session.map(windows.into_iter().zip(pieces), |(rows, words)| {
                visit_all(rows, &level.members(words.clone()), &sums[64 * words.start..])
            })
        })
        .map(drop)?,
    }
    session.checkpoint()?;
    session.report_step(Method::LevelSums, on.len(), arcs);
    Ok(())
}

/// Some of `len` vertices, or all.
#[derive(Clone, Copy)]
struct Level<'a> {
    bits: Option<&'a [u64]>,
    len: usize,
}

impl Level<'_> {
    fn count(self, words: Range<usize>) -> usize {
        self.bits.map_or(64 * words.len(), |bits| bits[words].iter().map(|word| word.count_ones() as usize).sum())
    }

    fn members(self, words: Range<usize>) -> Vec<Global> {
        let mut members = Vec::<Global>::new();
        list_members(words, |word| self.bits.map_or(!0, |bits| bits[word]), &mut members);
        members.truncate(members.partition_point(|member| member.index() < self.len));
        members
    }
}

/// Ascending ranges of words that cover the level. The sums of each one's members lie together, from its first vertex on.
fn gather(cx: &Context, view: View, level: Level, values: &[f64]) -> Result<(Vec<Range<usize>>, Pages<f64>), Stop> {
    let (session, sides, tuning) = (cx.session, cx.graph.sides(view.reversed()), cx.session.tuning());
    let is_tiled = TileKind::for_sum(view, Along::Same, [cx.is_directed(), false]) == Some(TileKind::default());
    let tiles = cx.graph.tiles.as_ref().filter(|_| is_tiled && cx.graph.offload.is_none());
    let (dense, sparse) = match tiles {
        Some(tiles) => dense_stripes(cx, &tiles.stripes[0], level),
        None => (Vec::new(), vec![words(0..level.len)]),
    };
    let cut = |words| sides[0].rows.cut_words(words, 2 * tuning.piece_arcs, tuning.piece_vertices);
    let by_rows: Vec<_> = sparse.into_iter().flat_map(cut).collect();
    let mut pieces = by_rows.clone();
    pieces.extend(tiles.iter().flat_map(|tiles| dense.iter().map(|&at| words_of(&tiles.stripes[0][at]))));
    pieces.sort_unstable_by_key(|words| words.start);

    let mut sums = Pages::<f64>::unfilled(session.budget(), level.len)?;
    let (mut rest, mut parts) = (&mut *sums, BTreeMap::new());
    for words in pieces.iter().rev() {
        parts.insert(words.start, Mutex::new(rest.split_off_mut(64 * words.start..).unwrap_or_default()));
    }
    if let Some(tiles) = tiles {
        let stripes = &tiles.stripes[0];
        add_stripes(cx, tiles, (stripes, dense.into_iter()), values, &|at, all| {
            let (first, words) = (stripes[at].targets.start, words_of(&stripes[at]));
            let mut sums = lock(&parts[&words.start]);
            sums.iter_mut().zip(level.members(words)).for_each(|(sum, member)| *sum = all[(member.0 - first) as usize]);
        })?;
    }
    session.map(by_rows, |words| {
        let (mut sums, members) = (lock(&parts[&words.start]), level.members(words));
        sums[..members.len()].fill(0.0);
        sides.iter().for_each(|side| add_rows(&side.rows, &members, values, &mut sums));
    })?;
    drop(parts);
    Ok((pieces, sums))
}

fn words_of(stripe: &Stripe) -> Range<usize> {
    words(stripe.targets.start as usize..stripe.targets.end as usize)
}

/// The stripes of tiles with so many members that they are added up whole; and the words of the other members.
fn dense_stripes(cx: &Context, stripes: &[Stripe], level: Level) -> (Vec<usize>, Vec<Range<usize>>) {
    let (mut dense, mut rest) = (Vec::new(), Vec::<Range<usize>>::new());
    for (at, words) in stripes.iter().map(words_of).enumerate() {
        match (level.count(words.clone()), rest.last_mut()) {
            (0, _) => {}
            (members, _) if cx.planner.sums_whole_stripe(members, 64 * words.len()) => dense.push(at),
            (_, Some(last)) if last.end == words.start => last.end = words.end,
            _ => rest.push(words),
        }
    }
    (dense, rest)
}

fn add_rows(rows: &Csr, list: &[Global], values: &[f64], sums: &mut [f64]) {
    const LANES: usize = 4;
    static MASKS: [u64; 2 * LANES] = [!0, !0, !0, !0, 0, 0, 0, 0];
    let neighbours = &*rows.neighbours;
    vectorised(
        #[inline(always)]
        || {
            each_span(
                rows,
                list,
                &Piece::whole(list.len()),
                false,
                #[inline(always)]
                |position, mut at, end| {
                    let mut lanes = [0.0; LANES];
                    while end - at > LANES {
                        prefetch(neighbours, at + 64);
                        for (lane, &source) in lanes.iter_mut().zip(&neighbours[at..][..LANES]) {
                            *lane += values[source];
                        }
                        at += LANES;
                    }
                    // The last few are read at a fixed width, which spares a branch.
                    let (sources, masks) = (&neighbours[at..][..LANES], &MASKS[LANES - (end - at)..][..LANES]);
                    for lane in 0..LANES {
                        lanes[lane] += f64::from_bits(values[sources[lane]].to_bits() & masks[lane]);
                    }
                    sums[position] += (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
                },
            )
        },
    )
}
