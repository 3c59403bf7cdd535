//! Topological layers: for each vertex, the number of arcs on the longest path that ends at it. Sorting by layer puts
//! every arc's source before its target. A graph with a cycle has no such order, and is refused.

use gemel_engine::{Algorithm, Answer, Frontier, Job, Max, Min, Ordinal, Over, Settings, Stop, View};

/// A longer cycle is cut short in the message.
const SHOWN_VERTICES: usize = 12;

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
        return Err(Stop::unsuitable(format!("the graph has a cycle: {}", cycle(job, &stuck)?)));
    }
    let Max(last) = job.update(&job.all(), &layers, |_, layer| Max(layer.into()))?;
    Ok(job.scores(layers)?.with_figure("layers", last as u64 + 1))
}

/// Every stuck vertex waits for another, so going back from any of them ends in a cycle.
fn cycle(job: &Job, stuck: &Frontier) -> Result<String, Stop> {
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
    let (before, Min(start)) =
        (job.collect(&before)?, job.update(stuck, (), |vertex, ()| Min(vertex.ordinal().into()))?);
    let inside = (0..stuck.len()).fold(start as Ordinal, |vertex, _| before[vertex as usize]);
    let back = |&vertex: &Ordinal| Some(before[vertex as usize]).filter(|&earlier| earlier != inside);
    let mut cycle: Vec<Ordinal> = std::iter::successors(Some(inside), back).collect();
    cycle.reverse();
    let least = (0..cycle.len()).min_by_key(|&at| cycle[at]).unwrap_or(0);
    cycle.rotate_left(least);
    let mut ids = job.ids(&cycle[..cycle.len().min(SHOWN_VERTICES)])?;
    ids.extend((cycle.len() > SHOWN_VERTICES).then(|| format!("({} more)", cycle.len() - SHOWN_VERTICES)));
    Ok(format!("{} -> {}", ids.join(" -> "), ids[0]))
}
