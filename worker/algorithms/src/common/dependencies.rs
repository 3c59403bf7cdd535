//! Brandes' dependencies, of vertices or of arcs, where shortest paths are told by the distances of their arcs' ends.
//!
//! If σ counts the shortest paths from a source, an arc (v, w) on them carries σ(v) · (1 + δ(w)) / σ(w), and the
//! dependency δ(v) is the sum of that over the arcs out of v.

use bytemuck::{Pod, Zeroable};
use gemel_engine::{Along, Array, Column, Job, Lengths, Ordinal, Reached, Share, Stop, View, is_on_shortest_route};

use super::known::Known;
use super::parallel::{add_up, in_pieces, pieces};
use super::path_count::{Count, MOST_PATHS, Wide};
use super::search;
use super::sources::{BATCH_SOURCES, Sources};

/// What [`add_by_steps`] takes for each vertex, beside the sums and the messages.
const STEP_VERTEX_BYTES: u64 = 64;

/// What is summed over the sources.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Of {
    /// δ, by the place of each of this rank's vertices.
    Vertices,
    /// What each arc in this rank's parts of the rows carries.
    Arcs,
}

pub fn bytes(share: &Share, of: Of) -> u64 {
    let sums = 8 * if of == Of::Arcs { share.arcs_in } else { share.vertices };
    match share.search_bytes(true) {
        Some(bytes) => share.threads * (bytes + sums + 16 * share.vertices),
        None => {
            sums + STEP_VERTEX_BYTES * share.vertices
                + u64::from(of == Of::Arcs) * 32 * share.known_vertices()
                + 2 * share.push_bytes()
        }
    }
}

pub fn sums(job: &Job, sources: &Sources, weighted: bool, of: Of) -> Result<Array<f64>, Stop> {
    let (rows, lengths) = (job.row_parts(View::Out)?, Lengths { weighted, lists_arcs: true });
    let (len, cells) = (rows.own().len(), if of == Of::Arcs { rows.arc_count() } else { rows.own().len() });
    if !job.can_search_on_each_thread(lengths, (16 * len + 8 * cells) as u64) {
        let mut sums = job.array(cells)?;
        sources.in_batches(job, 1, |batch| add_by_steps(job, batch[0], weighted, of, &mut sums))?;
        return Ok(sums);
    }
    let mut threads = job.per_thread(|| Ok((job.array::<f64>(cells)?, job.array::<[f64; 2]>(len)?, true)))?;
    sources.in_batches(job, BATCH_SOURCES, |batch| {
        job.each_search(batch, lengths, &mut threads, |(sums, states, is_sound), reached| {
            *is_sound &= add_listed(reached, of, sums, states)
        })?;
        threads.iter().all(|thread| thread.2).then_some(()).ok_or_else(lost_weight)
    })?;
    add_up(job, threads.into_iter().map(|thread| thread.0).collect())
}

/// The vertices' dependencies on one source by hops, times `scale`, without an exchange for each level; unless a rank lacks the
/// room.
pub fn of_one_by_cascades(job: &Job, source: Ordinal, scale: f64) -> Result<Option<Column<f64>>, Stop> {
    let len = job.row_parts(View::Out)?.own().len();
    // As much again is left for the messages.
    let lacks_room = job.reserve(2 * (8 + STEP_VERTEX_BYTES) * len as u64).is_err();
    if job.reduce(u64::from(lacks_room))? > 0 {
        return Ok(None);
    }
    let mut sums = job.array(len)?;
    add_by_steps(job, source, false, Of::Vertices, &mut sums)?;
    in_pieces(job, &mut sums, |_, sums| sums.iter_mut().for_each(|sum| *sum *= scale))?;
    job.column_from(sums).map(Some)
}

fn lost_weight() -> Stop {
    Stop::unsuitable("an edge is so light that adding it does not change the length of a route; round such weights up")
}

/// `states` has σ and δ by number, and is all zero before and after. Tells whether every vertex had a path.
fn add_listed(reached: Reached, of: Of, sums: &mut [f64], states: &mut [[f64; 2]]) -> bool {
    let ends = |&[from, to, arc]: &[u32; 3]| [from, to, arc].map(|number| number as usize);
    states[reached.vertices[0] as usize][0] = 1.0;
    let mut most = 0.0f64;
    for [from, to, _] in reached.arcs.iter().map(ends) {
        states[to][0] += states[from][0];
        most = most.max(states[to][0]);
    }
    let mut wide = vec![Wide::new(0.0); if most > MOST_PATHS { states.len() } else { 0 }];
    if let Some(first) = wide.get_mut(reached.vertices[0] as usize) {
        *first = Wide::new(1.0);
        reached.arcs.iter().map(ends).for_each(|[from, to, _]| wide[to] = wide[to].plus(wide[from]));
    }
    for [from, to, arc] in reached.arcs.iter().rev().map(ends) {
        let ([paths, dependency], before) = (states[to], states[from][0]);
        let carried = if wide.is_empty() {
            before / paths * (1.0 + dependency)
        } else {
            wide[from].times(wide[to].dividing(1.0 + dependency))
        };
        states[from][1] += carried;
        if of == Of::Arcs {
            sums[arc] += carried;
        }
    }
    states[reached.vertices[0] as usize][1] = 0.0;
    reached.vertices.iter().fold(true, |is_sound, &number| {
        let [paths, dependency] = std::mem::take(&mut states[number as usize]);
        if of == Of::Vertices {
            sums[number as usize] += dependency;
        }
        is_sound & (paths > 0.0)
    })
}

/// What a vertex knows, and also what it tells its neighbours.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct State {
    distance: f64,
    /// δ; in a message, the length of the arc.
    amount: f64,
    paths: Wide,
    /// Its arcs on shortest paths that it has yet to hear from.
    waiting: u32,
}

/// On any fleet: a vertex passes its count on once it has heard from all before it, and likewise on the way back.
fn add_by_steps(job: &Job, source: Ordinal, weighted: bool, of: Of, sums: &mut [f64]) -> Result<(), Stop> {
    let along = if weighted { Along::PlusWeight } else { Along::PlusOne };
    let (distances, mut states) =
        (search::distances::<f64>(job, &[source], View::Out, along, None)?, job.column(State::zeroed()));
    job.update(&job.all(), (&distances, &mut states), |vertex, (distance, state)| {
        (state.distance, state.paths) = (distance, Wide::new(f64::from(vertex.ordinal() == source)))
    })?;
    for view in [View::Out, View::In] {
        let is_on_route = |heard: State, own: &State| match view {
            View::Out => is_on_shortest_route(heard.distance, heard.amount, own.distance),
            _ => is_on_shortest_route(own.distance, heard.amount, heard.distance),
        };
        let spread = |states: &mut Column<State>, is_counting: bool| {
            let is_seed = |state: State| state.distance.is_finite() && (is_counting || state.waiting == 0);
            let seeds = job.select(&job.all(), &*states, |_, state| is_seed(state))?;
            if view == View::Out && !is_counting && seeds.len() > 1 {
                return Err(lost_weight());
            }
            job.cascade(
                view,
                seeds,
                states,
                |_, own| {
                    if view == View::Out { *own } else { State { paths: own.paths.dividing(1.0 + own.amount), ..*own } }
                },
                |heard, weight| State { amount: if weighted { weight } else { 1.0 }, ..heard },
                |_, heard, own| {
                    if !own.distance.is_finite() || !is_on_route(heard, own) {
                        return false;
                    }
                    match view {
                        _ if is_counting => own.waiting += 2,
                        View::Out => own.paths = own.paths.plus(heard.paths),
                        _ => own.amount += own.paths.times(heard.paths),
                    }
                    own.waiting -= 1;
                    own.waiting == 0
                },
            )
        };
        spread(&mut states, true)?;
        spread(&mut states, false)?;
    }
    let (rows, mut threads) = (job.row_parts(View::Out)?, job.per_thread(|| Ok(()))?);
    if of == Of::Vertices {
        let others = job.values(&states)?.iter().zip(sums).zip(0..).filter(|(_, place)| rows.ordinal(*place) != source);
        others.for_each(|((state, sum), _)| *sum += state.amount);
        return Ok(());
    }
    let (own, mut rest) = (job.values(&states)?, sums);
    let known = Known::new(job, rows, |place| own[place as usize])?;
    let count = |piece: &std::ops::Range<usize>| piece.clone().map(|number| rows.arcs(number as u32).len()).sum();
    let pieces = pieces(0..rows.limit()).filter_map(|piece| Some((rest.split_off_mut(..count(&piece))?, piece)));
    job.parallel(&mut threads, pieces, |(), (sums, piece)| {
        let arcs = piece.flat_map(|from| rows.arcs(from as u32).zip(rows.row(from as u32)).map(move |arc| (from, arc)));
        for (sum, (from, (arc, &to))) in sums.iter_mut().zip(arcs) {
            let (from, to, length) =
                (known[from as u32], own[to as usize], if weighted { rows.weight(arc) } else { 1.0 });
            if is_on_shortest_route(from.distance, length, to.distance) {
                *sum += from.paths.times(to.paths.dividing(1.0 + to.amount));
            }
        }
    })
    .map(drop)
}
