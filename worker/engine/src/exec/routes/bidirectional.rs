//! Dijkstra's search from both ends, on one thread of a rank that is alone. It stops when the two radii add up to the
//! best route that it has seen.

use super::labels::Labels;
use super::reachability::are_joined;
use super::trip::{Route, Trip};
use crate::base::{Stop, View, Width, ones, prefetch};
use crate::exec::sssp::nearest_first::NearestFirst;
use crate::graph::{Side, Topology};
use crate::partition::{Global, Local};
use crate::plan::Planner;
use crate::runtime::Session;

/// The budget and the wish to stop are looked at after this many arcs.
const CHECKED_ARCS: u64 = 1 << 12;
/// To queue a vertex and take it out again costs about as much as to cross this many arcs.
const QUEUED_VERTEX_ARCS: u64 = 24;

/// Where the two halves of a shortest route meet.
enum Meeting {
    At(Local),
    Nowhere,
    TooFar,
}

/// One thread's state, which serves one trip after another.
pub(super) struct Bidirectional<'a> {
    graph: &'a Topology,
    planner: Planner,
    /// The rows that the search from the source reads, and those of the search from the target.
    sides: [&'a [Side]; 2],
    weighted: bool,
    labels: [Labels; 2],
    queues: [NearestFirst; 2],
    /// The vertices and arcs that it has visited.
    pub work: [u64; 2],
}

impl<'a> Bidirectional<'a> {
    pub fn new(graph: &'a Topology, planner: Planner, view: View, weighted: bool) -> Self {
        let (sides, queues) =
            ([view, view.reversed()].map(|view| graph.sides(view)), [(); 2].map(|()| NearestFirst::new()));
        Self { graph, planner, sides, weighted, labels: Default::default(), queues, work: [0; 2] }
    }

    /// `None` if the search has grown so large that the planner prefers one of the whole graph.
    pub fn route(&mut self, session: &Session, trip: Trip) -> Result<Option<Route>, Stop> {
        let vertices = &self.graph.vertices;
        let ends = [trip.source, trip.target].map(|end| vertices.local(end));
        let meeting = match self.meet(session, trip, ends)? {
            Meeting::At(meeting) => meeting,
            Meeting::Nowhere => return Ok(Some(Route::new())),
            Meeting::TooFar => return Ok(None),
        };
        let [mut stops, onward] = [0, 1].map(|end| {
            let parent = |&stop: &Local| (stop != ends[end]).then(|| self.labels[end].parent(stop));
            std::iter::successors(Some(meeting), parent).collect::<Vec<_>>()
        });
        stops.reverse();
        stops.extend(&onward[1..]);
        let legs = stops.windows(2).map(|leg| (vertices.ordinal(leg[1]), self.length(leg[0], leg[1])));
        Ok(Some([(trip.source, 0.0)].into_iter().chain(legs).collect()))
    }

    fn length(&self, from: Local, to: Local) -> f64 {
        let of_side = |Side { rows, .. }: &Side| {
            let at = rows.row(Global(from.0)).binary_search(&to).ok()?;
            Some(if self.weighted { rows.weights.get(rows.arcs(Global(from.0)).start + at) } else { 1.0 })
        };
        self.sides[0].iter().filter_map(of_side).fold(f64::INFINITY, f64::min)
    }

    fn meet(&mut self, session: &Session, trip: Trip, ends: [Local; 2]) -> Result<Meeting, Stop> {
        let (graph, sides, labels, queues) = (self.graph, self.sides, &mut self.labels, &mut self.queues);
        labels.iter_mut().for_each(Labels::clear);
        // At distance 0 from both ends, a vertex is never reached anew.
        for local in trip.avoided.iter().map(|&ordinal| graph.vertices.local(ordinal)) {
            labels.iter_mut().for_each(|labels| labels.set(local, 0.0, local));
        }
        for end in 0..2 {
            labels[end].set(ends[end], 0.0, ends[end]);
            queues[end].clear();
            queues[end].push(ends[end], 0.0);
        }
        let not_next: Vec<Local> = trip.not_next.iter().map(|&ordinal| graph.vertices.local(ordinal)).collect();
        let mut best = (ends[0] == ends[1]).then_some((0.0, ends[0]));
        let (mut crossed, mut queueing) = ([0; 2], [0; 2]);
        let (mut checked, mut held, mut overflows) = (0, session.reserve(0)?, false);
        // A vertex with no arc but the one back leads nowhere, and is not queued.
        let arcs_back = u32::from(!graph.info.directed);
        // Without directions, one of two vertices that are not joined is nearly always in a small component.
        let mut may_be_cut_off = graph.info.directed;
        loop {
            let coming = |end: usize| {
                let (side, labels) = (&sides[end][0], &labels[end]);
                move |local: Local| {
                    side.rows.prefetch_row(Global(local.0));
                    prefetch(&side.degrees, local.index());
                    labels.prefetch(local);
                }
            };
            let (Some(near), Some(far)) = (queues[0].peek(coming(0)), queues[1].peek(coming(1))) else { break };
            let mut shortest = best.map_or(f64::INFINITY, |(length, _)| length);
            if near.1 + far.1 >= shortest {
                overflows |= best.is_none();
                break;
            }
            // The end that has done less goes on, so that a hub waits for as long as the other end is cheaper.
            let cost = |end: usize, local: Local| {
                crossed[end] + sides[end].iter().map(|side| u64::from(side.degrees[local])).sum::<u64>()
            };
            let costs = [cost(0, near.0), cost(1, far.0)];
            let (end, (from, distance), beyond) =
                if costs[0] + queueing[0] <= costs[1] + queueing[1] { (0, near, far.1) } else { (1, far, near.1) };
            queues[end].pop(|_| ());
            if distance > labels[end].distance(from) {
                continue;
            }
            (crossed[end], self.work[0]) = (costs[end], self.work[0] + 1);
            for Side { rows, .. } in sides[end] {
                let arcs = rows.arcs(Global(from.0));
                let (width, bytes) =
                    (if self.weighted { rows.weights.width } else { Width::Unit }, &*rows.weights.bytes);
                // Most arcs lead to a vertex that is nearer already. They are sifted out without a branch.
                for (neighbours, first) in rows.neighbours[arcs.clone()].chunks(64).zip(arcs.step_by(64)) {
                    let farther = labels[end].farther(neighbours, distance, (width, bytes, first));
                    for at in ones(0, farther).map(|at| at as usize) {
                        let (to, offer) = (neighbours[at], distance + width.read(bytes, first + at));
                        let [tail, head] = if end == 0 { [from, to] } else { [to, from] };
                        overflows |= (offer + beyond).is_infinite();
                        if offer >= shortest.min(labels[end].distance(to))
                            || tail == ends[0] && not_next.contains(&head)
                        {
                            continue;
                        }
                        let whole = offer + labels[1 - end].distance(to);
                        if whole < shortest || offer + beyond < shortest {
                            labels[end].set(to, offer, from);
                            if sides[end].iter().any(|side| side.degrees[to] > arcs_back) {
                                queues[end].push(to, offer);
                                queueing[end] += QUEUED_VERTEX_ARCS;
                            }
                        }
                        if whole < shortest {
                            (shortest, best) = (whole, Some((whole, to)));
                        }
                    }
                }
            }
            if crossed[0] + crossed[1] > checked + CHECKED_ARCS {
                checked = crossed[0] + crossed[1];
                session.check_cancelled()?;
                if self.planner.gives_up_meeting(checked) {
                    self.work[1] += checked;
                    return Ok(Meeting::TooFar);
                }
                if may_be_cut_off && best.is_none() && self.planner.asks_for_any_route(checked) {
                    may_be_cut_off = false;
                    if !are_joined(session, sides, ends, graph.chunks().len())? {
                        self.work[1] += checked;
                        return Ok(Meeting::Nowhere);
                    }
                }
                held.resize((0..2).map(|end| labels[end].bytes() + queues[end].bytes()).sum())?;
                if self.planner.spreads_labels(labels[0].hashed() + labels[1].hashed(), self.work[1] + checked) {
                    labels.iter_mut().try_for_each(|labels| labels.spread(session.budget(), graph.chunks().len()))?;
                }
            }
        }
        self.work[1] += crossed[0] + crossed[1];
        if best.is_none() && overflows {
            Err(Stop::route_overflow())
        } else {
            Ok(best.map_or(Meeting::Nowhere, |(_, meeting)| Meeting::At(meeting)))
        }
    }
}
