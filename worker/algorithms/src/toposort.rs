//! Topological layers: for each vertex, the number of arcs on the longest path that ends at it. Sorting by layer puts
//! every arc's source before its target. A graph with a cycle has no such order, and is refused.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use gemel_engine::{Algorithm, Answer, Array, Frontier, Job, Max, Ordinal, Over, Settings, Stop, View};

/// A longer cycle is cut short in the message.
const SHOWN_VERTICES: usize = 12;
/// The walk to a cycle can be cancelled this often.
const STEPS_IN_A_TURN: usize = 1 << 16;

pub fn algorithm() -> Algorithm {
    Algorithm::new("toposort", "Sort a graph without cycles into layers", &["layer"], run)
        .lowest_first()
        .needing(|share| if share.arcs <= 2 * share.vertices && !share.skewed { 12 } else { 20 } * share.vertices + share.push_bytes())
}

fn run(job: &Job, _: &Settings) -> Result<Answer, Stop> {
    if !job.is_directed() {
        return Err(Stop::unsuitable("toposort needs a directed graph, since an undirected edge is a cycle"));
    }
    let (mut waiting, mut layers) = (job.column(0), job.column(0u32));
    let first = job.select(&job.all(), &mut waiting, |vertex, waiting| {
        *waiting = vertex.degree(View::In);
        *waiting == 0
    })?;
    job.cascade(
        View::Out,
        first,
        (&mut waiting, &mut layers),
        |_, (_, layer)| *layer + 1,
        |layer, _| layer,
        |_, offer, (waiting, layer)| {
            (*waiting, *layer) = (*waiting - 1, offer.max(*layer));
            *waiting == 0
        },
    )?;
    let stuck = job.select(&job.all(), &waiting, |_, waiting| waiting > 0)?;
    if !stuck.is_empty() {
        drop((waiting, layers));
        return Err(Stop::unsuitable(format!("the graph has a cycle: {}", cycle(job, &stuck)?)));
    }
    let Max(last) = job.update(&job.all(), &layers, |_, layer| Max(layer.into()))?;
    Ok(job.scores(layers)?.with_figure("layers", last as u64 + 1))
}

/// A stuck vertex and the least of those that it waits for.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Wait {
    vertex: Ordinal,
    before: Ordinal,
    /// When the walk came by, from 1. Zero if it has not.
    step: u32,
}

/// Every stuck vertex waits for another, so going back from any of them ends in a cycle.
fn cycle(job: &Job, stuck: &Frontier) -> Result<String, Stop> {
    let mut waits = own_waits(job, stuck)?;
    let steps = walk_back(job, &mut waits)?;
    let (len, on_cycle) = (steps.len(), || waits.iter().filter(|wait| steps.contains(&wait.step)));
    let least = least_of_ranks(job, on_cycle().next())?;
    // The arcs run against the walk.
    let position = |wait: &Wait| (least.step as usize + len - wait.step as usize) % len;
    let shown: Vec<Wait> = on_cycle().filter(|wait| position(wait) < SHOWN_VERTICES).copied().collect();
    let mut shown = job.gather(&shown)?;
    shown.sort_by_key(position);
    let mut ids = job.ids(&shown.iter().map(|wait| wait.vertex).collect::<Vec<_>>())?;
    ids.extend((len > SHOWN_VERTICES).then(|| format!("({} more)", len - SHOWN_VERTICES)));
    Ok(format!("{} -> {}", ids.join(" -> "), ids[0]))
}

/// Those of this rank's vertices, ascending.
fn own_waits(job: &Job, stuck: &Frontier) -> Result<Array<Wait>, Stop> {
    let mut before = job.column(Ordinal::MAX);
    job.process_edges(
        Over::new(View::Out, stuck),
        &mut before,
        |vertex, _| vertex.ordinal(),
        u32::min,
        |_, from, before| {
            *before = from.min(*before);
            false
        },
    )?;
    let (rows, before) = (job.row_parts(View::Out)?, job.values(&before)?);
    let own = || before.iter().zip(0..).filter(|&(&before, _)| before != Ordinal::MAX);
    let mut waits = job.array::<Wait>(own().count())?;
    for (wait, (&before, place)) in waits.iter_mut().zip(own()) {
        *wait = Wait { vertex: rows.ordinal(place), before, step: 0 };
    }
    waits.sort_unstable_by_key(|wait| wait.vertex);
    Ok(waits)
}

/// Goes back from the least stuck vertex until it meets its own trail, and returns the steps since it was first there.
/// The walk goes on within a rank until it leaves that rank's vertices.
fn walk_back(job: &Job, waits: &mut [Wait]) -> Result<Range<u32>, Stop> {
    let (mut vertex, mut step) = (least_of_ranks(job, waits.first())?.vertex, 1);
    loop {
        let mut news = None;
        for _ in 0..STEPS_IN_A_TURN {
            let Ok(at) = waits.binary_search_by_key(&vertex, |wait| wait.vertex) else { break };
            let met = waits[at].step;
            if met == 0 {
                (waits[at].step, vertex, step) = (step, waits[at].before, step + 1);
            }
            news = Some([vertex, step, met]);
            if met > 0 {
                break;
            }
        }
        match job.gather(news.as_slice())?[..] {
            [[next, steps, 0]] => (vertex, step) = (next, steps),
            [[_, steps, met]] => return Ok(met..steps),
            _ => return Err(Stop::internal("a stuck vertex has one owner")),
        }
    }
}

fn least_of_ranks(job: &Job, own: Option<&Wait>) -> Result<Wait, Stop> {
    let least = job.gather(own.copied().as_slice())?.into_iter().min_by_key(|wait| wait.vertex);
    least.ok_or_else(|| Stop::internal("a cycle has a vertex"))
}
