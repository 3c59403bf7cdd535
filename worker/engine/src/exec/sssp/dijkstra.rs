//! Dijkstra's search from one source to a thread, for algorithms that search from many. It serves a rank that is alone.

use crossbeam_utils::CachePadded;

use super::nearest_first::NearestFirst;
use crate::base::{Ordinal, Pages, Stop, View};
use crate::exec::context::Context;
use crate::graph::{Csr, Topology};
use crate::partition::{Global, Local};
use crate::plan::{Choice, Method};
use crate::runtime::Session;

/// Routes whose lengths agree to this share are equally short.
const TIE: f64 = 1e-12;

/// Whether an arc of this `length` lies on a shortest route, given the distances of its ends.
#[inline(always)]
pub fn is_on_shortest_route(from: f64, length: f64, to: f64) -> bool {
    (from < to) & (from + length - to <= TIE * to)
}

/// What a search from one source found.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Reached<'a> {
    /// The numbers of the vertices that it reached, itself first, in the order of their distance.
    pub vertices: &'a [u32],
    /// By number; infinite for the others.
    pub distances: &'a [f64],
    /// If they were asked for, the arcs on shortest routes: the numbers of their ends, and their
    /// [places](crate::RowParts::arcs). All into a vertex come before any out of it.
    pub arcs: &'a [[u32; 3]],
}

/// How to search from each source.
#[derive(Clone, Copy, Debug)]
pub struct Lengths {
    /// Whether an edge is as long as its weight, and not 1.
    pub weighted: bool,
    /// Whether to list the arcs on shortest routes.
    pub lists_arcs: bool,
}

pub(crate) struct Dijkstra<'a> {
    rows: &'a Csr,
    lengths: Lengths,
    distances: Pages<f64>,
    order: Pages<Local>,
    reached: usize,
    arcs: Pages<[u32; 3]>,
    queue: NearestFirst,
}

impl<'a> Dijkstra<'a> {
    pub fn bytes(graph: &Topology, lists_arcs: bool) -> u64 {
        12 * (graph.chunks().len() as u64 + u64::from(lists_arcs) * graph.statistics.arcs)
    }

    fn new(cx: &Context<'a>, lengths: Lengths) -> Result<Self, Stop> {
        let (rows, budget, len) = (&cx.graph.sides(View::Out)[0].rows, cx.session.budget(), cx.graph.chunks().len());
        Ok(Self {
            rows,
            lengths,
            distances: cx.session.filled(len, f64::INFINITY)?,
            order: Pages::unfilled(budget, len + 1)?,
            reached: 0,
            arcs: Pages::unfilled(budget, if lengths.lists_arcs { rows.len() + 1 } else { 1 })?,
            queue: NearestFirst::new(),
        })
    }

    fn search(&mut self, session: &Session, source: Local) -> Result<Reached<'_>, Stop> {
        self.order[..self.reached].iter().for_each(|&local| self.distances[local] = f64::INFINITY);
        self.distances[source] = 0.0;
        let listed = if self.lengths.weighted { self.by_weights(session, source)? } else { self.by_hops(source) };
        let vertices = bytemuck::cast_slice(&self.order[..self.reached]);
        Ok(Reached { vertices, distances: &self.distances, arcs: &self.arcs[..listed] })
    }

    /// Returns the number of arcs that it listed.
    fn by_hops(&mut self, source: Local) -> usize {
        let (rows, distances, order, arcs) = (self.rows, &mut *self.distances, &mut *self.order, &mut *self.arcs);
        let (mut next, mut reached, mut listed, lists_arcs) = (0, 1, 0, self.lengths.lists_arcs);
        order[0] = source;
        while next < reached {
            rows.prefetch_ahead(bytemuck::cast_slice(&order[..reached]), next);
            let (from, span) = (order[next], rows.arcs(Global(order[next].0)));
            let offer = distances[from] + 1.0;
            for (&to, arc) in rows.neighbours[span.clone()].iter().zip(span) {
                let before = distances[to];
                if before >= offer {
                    (distances[to], order[reached], arcs[listed]) = (offer, to, [from.0, to.0, arc as u32]);
                    (reached, listed) = (reached + usize::from(before > offer), listed + usize::from(lists_arcs));
                }
            }
            next += 1;
        }
        self.reached = reached;
        listed
    }

    fn by_weights(&mut self, session: &Session, source: Local) -> Result<usize, Stop> {
        let (rows, distances, arcs, queue) = (self.rows, &mut *self.distances, &mut *self.arcs, &mut self.queue);
        let (mut listed, lists_arcs) = (0, self.lengths.lists_arcs);
        queue.clear();
        queue.push(source, 0.0);
        self.reached = 0;
        while let Some((from, distance)) = queue.pop(|local| rows.prefetch_row(Global(local.0))) {
            if distance > distances[from] {
                continue;
            }
            self.order[self.reached] = from;
            self.reached += 1;
            let span = rows.arcs(Global(from.0));
            for (&to, arc) in rows.neighbours[span.clone()].iter().zip(span) {
                let (offer, before) = (distance + rows.weights.get(arc), distances[to]);
                if offer - before <= 2.0 * TIE * before {
                    arcs[listed] = [from.0, to.0, arc as u32];
                    listed += usize::from(lists_arcs);
                    if offer < before {
                        distances[to] = offer;
                        queue.push(to, offer);
                    }
                }
            }
            if self.reached.is_multiple_of(1 << 16) {
                session.check_cancelled()?;
            }
        }
        let mut kept = 0;
        for at in 0..listed {
            let arc @ [from, to, place] = arcs[at];
            arcs[kept] = arc;
            let length = rows.weights.get(place as usize);
            kept += usize::from(is_on_shortest_route(distances[from as usize], length, distances[to as usize]));
        }
        Ok(kept)
    }
}

/// Calls `visit` with what a search from each of `sources` finds, and one of `states` that no other thread has.
pub(crate) fn each_search<S: Send>(
    cx: &Context,
    sources: &[Ordinal],
    lengths: Lengths,
    states: &mut [S],
    visit: impl Fn(&mut S, Reached) + Sync,
) -> Result<(), Stop> {
    let (session, graph) = (cx.session, cx.graph);
    if lengths.weighted {
        cx.refuse_negative_weights()?;
    }
    let method = session.follow(Choice::new(Method::Dijkstra, "each thread searches from a source of its own", []));
    let threads = states.iter_mut().map(|state| Ok(CachePadded::new((Dijkstra::new(cx, lengths)?, state))));
    let mut threads = threads.collect::<Result<Vec<_>, Stop>>()?;
    for sources in sources.chunks(cx.planner.dags_per_step()) {
        let sizes = session.map_with(&mut threads, sources, |(dijkstra, state), &source| {
            let reached = dijkstra.search(session, graph.vertices.local(source))?;
            visit(state, reached);
            Ok(reached.vertices.len() as u64)
        })?;
        let vertices = sizes.into_iter().sum::<Result<u64, Stop>>()?;
        session.report_step(method, vertices, vertices * (graph.statistics.arcs / graph.statistics.vertices));
        session.checkpoint()?;
    }
    Ok(())
}
