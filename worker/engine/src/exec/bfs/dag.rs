//! The shortest paths from one source, by hops, as a list of arcs. It serves a rank that is alone.
//!
//! Vertices are known by their position in the order of the search. So whoever goes through the arcs, forwards or
//! back, reads and writes its own arrays nearly in sequence, and reads no row of the graph.

use std::borrow::Cow;
use std::ops::Range;

use crossbeam_utils::CachePadded;

use crate::base::{Bitmap, Ordinal, Pages, Reduce, Stop, View, in_eights, mask_of, ones};
use crate::exec::context::Context;
use crate::graph::{ArcBatch, BATCH_ROOM, Piece, Side, Topology, expand, expand_filtered, share_rows};
use crate::partition::{Global, Local};
use crate::plan::{Method, Planner};
use crate::runtime::{Session, list_members, vectorised};

const UNREACHED: u32 = u32::MAX;

/// All shortest paths from one source.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct ShortestPaths<'a> {
    /// The numbers of the vertices that it reaches, itself first, in the order of their distance.
    pub vertices: &'a [u32],
    /// The arcs on those paths, as two positions in `vertices`. All into a vertex come before any out of it.
    pub arcs: &'a [[u32; 2]],
}

impl ShortestPaths<'_> {
    /// Calls `visit` with the two positions of each arc, in order. It is quicker than a plain loop.
    #[inline(always)]
    pub fn forwards(self, mut visit: impl FnMut(usize, usize)) {
        in_eights(
            self.arcs,
            #[inline(always)]
            |[from, to]| visit(from as usize, to as usize),
        );
    }

    /// [`Self::forwards`] from the last arc to the first.
    #[inline(always)]
    pub fn backwards(self, mut visit: impl FnMut(usize, usize)) {
        let (rest, fours) = self.arcs.as_rchunks::<4>();
        let mut visit = |[from, to]: [u32; 2]| visit(from as usize, to as usize);
        for &[a, b, c, d] in fours.iter().rev() {
            visit(d);
            visit(c);
            visit(b);
            visit(a);
        }
        rest.iter().rev().copied().for_each(visit);
    }
}

/// One thread's arrays, which serve one source after another.
pub(crate) struct DagBuilder<'a> {
    graph: &'a Topology,
    planner: Planner,
    view: View,
    /// By local number.
    positions: Pages<u32>,
    order: Pages<Local>,
    arcs: Pages<[u32; 2]>,
    /// How much of `order` and of `arcs` is filled.
    filled: [usize; 2],
    batch: Box<ArcBatch>,
    crossed: Vec<(u32, Local)>,
    /// The first `marked` vertices of `order`, and all others. Only large levels need them.
    reached: Bitmap,
    open: Bitmap,
    marked: usize,
    /// The arcs into the vertices of `open`.
    open_arcs: u64,
}

impl<'a> DagBuilder<'a> {
    /// The arcs that can lie on shortest paths: no two opposite ones do.
    fn most_arcs(graph: &Topology, view: View) -> usize {
        (graph.arcs_of(view) >> u32::from(!graph.info.directed)) as usize
    }

    pub fn bytes(graph: &Topology, view: View) -> u64 {
        8 * (graph.chunks().len() + Self::most_arcs(graph, view)) as u64
    }

    pub fn new(cx: &Context<'a>, view: View) -> Result<Self, Stop> {
        let (graph, budget, len) = (cx.graph, cx.session.budget(), cx.graph.chunks().len());
        Ok(Self {
            graph,
            planner: cx.planner,
            view,
            positions: cx.session.filled(len, UNREACHED)?,
            order: Pages::unfilled(budget, len)?,
            arcs: Pages::unfilled(budget, Self::most_arcs(graph, view))?,
            filled: [0; 2],
            batch: ArcBatch::new(),
            crossed: vec![(0, Local(0)); BATCH_ROOM],
            reached: Bitmap::empty(budget, len)?,
            open: Bitmap::full(budget, len)?,
            marked: 0,
            open_arcs: graph.arcs_of(view),
        })
    }

    /// With `shares_levels`, all threads help with the large levels.
    pub fn build(&mut self, session: &Session, source: Local, shares_levels: bool) -> Result<ShortestPaths<'_>, Stop> {
        self.clear();
        (self.order[0], self.positions[source], self.filled) = (source, 0, [1, 0]);
        let mut level = 0..1;
        while !level.is_empty() {
            match self.filtering_for(level.clone()) {
                Some(direction) => self.add_large_level(session, level.clone(), direction, shares_levels)?,
                None => self.add_level(level.clone()),
            }
            // A chain has a level for each vertex.
            if level.start / 4096 != level.end / 4096 {
                session.check_cancelled()?;
            }
            level = level.end..self.filled[0];
        }
        Ok(ShortestPaths {
            vertices: bytemuck::cast_slice(&self.order[..self.filled[0]]),
            arcs: &self.arcs[..self.filled[1]],
        })
    }

    fn clear(&mut self) {
        let (positions, reached) = (&mut *self.positions, &self.order[..self.filled[0]]);
        match reached.len() > positions.len() / 16 {
            true => positions.fill(UNREACHED),
            false => reached.iter().for_each(|&local| positions[local] = UNREACHED),
        }
        if std::mem::take(&mut self.marked) > 0 {
            self.open
                .iter_mut()
                .zip(self.reached.iter_mut())
                .for_each(|(open, reached)| *open |= std::mem::take(reached));
            self.open_arcs = self.graph.arcs_of(self.view);
        }
    }

    fn degrees(&self, view: View, positions: Range<usize>) -> u64 {
        let of_side = |side: &Side| {
            self.order[positions.clone()].iter().map(|&local| u64::from(side.degrees[local])).sum::<u64>()
        };
        self.graph.sides(view).iter().map(of_side).sum()
    }

    /// The direction in which to filter the arcs of a level, if it is a large one. The bitmaps are then up to date.
    fn filtering_for(&mut self, level: Range<usize>) -> Option<Method> {
        let arcs = self.planner.may_filter_level(level.len()).then(|| self.degrees(self.view, level.clone()))?;
        self.planner.filtered_level(arcs, 0)?;
        let unmarked = std::mem::replace(&mut self.marked, level.end)..level.end;
        self.open_arcs -= match self.graph.info.directed {
            true => self.degrees(self.view.reversed(), unmarked.clone()),
            false => arcs + self.degrees(self.view, unmarked.start..level.start),
        };
        for &local in &self.order[unmarked] {
            self.reached.insert(local);
            self.open.remove(local);
        }
        self.planner.filtered_level(arcs, self.open_arcs)
    }

    fn add_level(&mut self, level: Range<usize>) {
        let (earlier, next) = self.order.split_at_mut(level.end);
        let (rows, positions, arcs, filled) =
            (bytemuck::cast_slice(&earlier[level.start..]), &mut *self.positions, &mut *self.arcs, &mut self.filled);
        for side in self.graph.sides(self.view) {
            let (crossed, whole) = (&mut self.crossed[..], Piece::whole(level.len()));
            vectorised(
                #[inline(always)]
                || {
                    expand::<true, false>(
                        &side.rows,
                        rows,
                        &whole,
                        &mut self.batch,
                        #[inline(always)]
                        |batch, count| {
                            let mut kept = 0;
                            for (first, targets) in batch.targets[..count].chunks(64).enumerate() {
                                for at in ones(first, mask_of(targets, |target| positions[target] >= level.end as u32))
                                {
                                    crossed[kept] =
                                        (level.start as u32 + batch.origins[at as usize], batch.targets[at as usize]);
                                    kept += 1;
                                }
                            }
                            record(&crossed[..kept], level.end, (positions, next, arcs), filled);
                        },
                    )
                },
            );
        }
    }

    /// Most arcs of a large level lead to vertices that are reached already, which a bitmap tells more quickly.
    fn add_large_level(
        &mut self,
        session: &Session,
        level: Range<usize>,
        direction: Method,
        is_shared: bool,
    ) -> Result<(), Stop> {
        let is_top_down = direction == Method::TopDown;
        for side in self.graph.sides(if is_top_down { self.view } else { self.view.reversed() }) {
            let (earlier, next) = self.order.split_at_mut(level.end);
            let (rows, filter): (Cow<[Global]>, &[u64]) = match is_top_down {
                true => (bytemuck::cast_slice(&earlier[level.start..]).into(), &self.open),
                // An open vertex has no neighbour in an earlier level.
                false => {
                    let mut rows = Vec::new();
                    list_members(0..self.open.len(), |word| side.rows.present[word] & self.open[word], &mut rows);
                    (rows.into(), &self.reached)
                }
            };
            let arcs_of = |piece: &Piece, positions: &[u32], batch: &mut ArcBatch, crossed: &mut Vec<(u32, Local)>| {
                expand_filtered(&side.rows, (&rows, piece), false, Some(filter), batch, &mut |batch, count| {
                    let arcs = batch.origins.iter().zip(&batch.targets[..count]);
                    match is_top_down {
                        true => crossed.extend(arcs.map(|(&origin, &target)| (level.start as u32 + origin, target))),
                        false => crossed
                            .extend(arcs.map(|(&origin, &source)| (positions[source], Local(rows[origin as usize].0)))),
                    }
                });
            };
            let (positions, arcs) = (&mut *self.positions, &mut *self.arcs);
            let pieces = share_rows(&side.rows, &rows, session.tuning().piece_arcs / 2, session.threads());
            if is_shared {
                let mut threads = session.per_thread(ArcBatch::new);
                let parts = session.map_with(&mut threads, &pieces, |batch, piece| {
                    let mut crossed = Vec::with_capacity(2 * piece.positions.len());
                    arcs_of(piece, positions, batch, &mut crossed);
                    crossed
                })?;
                parts.iter().for_each(|part| record(part, level.end, (positions, next, arcs), &mut self.filled));
            } else {
                let mut crossed = Vec::new();
                for piece in &pieces {
                    crossed.clear();
                    arcs_of(piece, positions, &mut self.batch, &mut crossed);
                    record(&crossed, level.end, (positions, next, arcs), &mut self.filled);
                }
            }
        }
        Ok(())
    }
}

/// Adds arcs that lead to the next level, which starts at position `first`. Each is the position of its source, and its
/// target.
#[inline(always)]
fn record(
    crossed: &[(u32, Local)],
    first: usize,
    (positions, next, arcs): (&mut [u32], &mut [Local], &mut [[u32; 2]]),
    [vertices, kept]: &mut [usize; 2],
) {
    for crossed in crossed.chunks(BATCH_ROOM) {
        let (arcs, mut count, mut at) = (&mut arcs[*kept..][..crossed.len()], *vertices as u32, 0);
        in_eights(
            crossed,
            #[inline(always)]
            |(source, target)| {
                let position = positions[target].min(count);
                (positions[target], arcs[at]) = (position, [source, position]);
                (count, at) = (count + u32::from(position == count), at + 1);
            },
        );
        let mut targets = crossed.iter();
        in_eights(
            arcs,
            #[inline(always)]
            |[_, position]| next[position as usize - first] = targets.next().map_or(Local(0), |arc| arc.1),
        );
        (*vertices, *kept) = (count as usize, *kept + crossed.len());
    }
}

/// Calls `visit` with the shortest paths of each of `sources`, on as many threads as there are `states`.
pub(crate) fn each_dag<S: Send>(
    cx: &Context,
    view: View,
    sources: &[Ordinal],
    states: &mut [S],
    visit: impl Fn(&mut S, Ordinal, ShortestPaths) + Sync,
) -> Result<(), Stop> {
    let (session, vertices) = (cx.session, &cx.graph.vertices);
    if session.workers() > 1 || states.is_empty() || sources.iter().any(|&source| !vertices.owns(source)) {
        return Err(Stop::internal("shortest paths are listed for vertices of a worker that is alone, with a state"));
    }
    let threads = states
        .iter_mut()
        .take(sources.len().min(session.threads()))
        .map(|state| Ok((DagBuilder::new(cx, view)?, state).into()));
    let mut threads: Vec<CachePadded<_>> = threads.collect::<Result<_, Stop>>()?;
    let is_alone = threads.len() == 1;
    for sources in sources.chunks(cx.planner.dags_per_step()) {
        let search = |(builder, state): &mut (DagBuilder, &mut S), &source: &Ordinal| {
            let paths = builder.build(session, vertices.local(source), is_alone)?;
            visit(state, source, paths);
            Ok([paths.vertices.len(), paths.arcs.len()].map(|count| count as u64))
        };
        let sizes = session.map_with(&mut threads, sources, search)?.into_iter().collect::<Result<Vec<_>, Stop>>()?;
        let [reached, arcs] = sizes.into_iter().fold([0; 2], Reduce::merge);
        session.checkpoint()?;
        session.report_step(Method::Dags, reached, arcs);
    }
    Ok(())
}
