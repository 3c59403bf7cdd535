//! A graph's merged edges, free of any layout, so that any fleet can load them again.

use super::topology::Topology;
use crate::base::Stop;
use crate::partition::{Global, Local};
use crate::runtime::{Session, bytes_of, items_of};

/// Collective: hands `sink` this rank's share of the edges, as ordinals with their weights.
pub(crate) fn export_edges(
    graph: &Topology,
    session: &Session,
    mut sink: impl FnMut(&[u32], Option<&[f64]>) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let (vertices, chunks, info) = (&graph.vertices, graph.chunks(), &graph.info);
    let (mut ends, mut weights) = (Vec::new(), Vec::new());
    for owner in 0..chunks.workers() {
        let _held =
            session.reserve(vertices.permutation.as_ref().map_or(0, |_| 4 * chunks.globals(owner).len() as u64))?;
        let own = vertices.permutation.as_ref().filter(|_| owner == chunks.rank());
        let order = session.all_gather(own.map_or_else(Vec::new, |order| bytes_of(&order.ordinals)))?;
        let (order, globals) = (items_of::<u32>(&order[owner]), chunks.globals(owner));
        let mut batches = arcs_from(graph, owner, session.tuning().batch_items);
        loop {
            let batch = batches.next().transpose()?;
            for &(source, target, weight) in batch.iter().flatten() {
                let local = source.0 - globals.start;
                let source = order.get(local as usize).copied().unwrap_or(chunks.ordinals(owner).start + local);
                let target = vertices.ordinal(target);
                // The parity picks one of an edge's two arcs, and spreads the picks over the ranks.
                if info.directed || (source <= target) == ((source ^ target) & 1 == 0) {
                    ends.extend([source, target]);
                    weights.extend(info.weighted.then_some(weight));
                }
            }
            if !ends.is_empty() {
                sink(&ends, info.weighted.then_some(&weights))?;
                ends.clear();
                weights.clear();
            }
            if !session.any(batch.is_some())? {
                break;
            }
        }
    }
    Ok(())
}

/// This rank's arcs out of a rank's vertices, about `size` at a time.
fn arcs_from(
    graph: &Topology,
    owner: usize,
    size: usize,
) -> Box<dyn Iterator<Item = Result<Vec<LocalArc>, Stop>> + '_> {
    let sources = graph.chunks().globals(owner);
    let Some(stored) = &graph.stored else {
        let rows = &graph.sides[0].rows;
        let mut arcs = sources.flat_map(move |row| {
            rows.arcs(Global(row)).map(move |arc| (Global(row), rows.neighbours[arc], rows.weights.get(arc)))
        });
        let batches = std::iter::repeat_with(move || arcs.by_ref().take(size).collect::<Vec<_>>());
        return Box::new(batches.take_while(|batch| !batch.is_empty()).map(Ok));
    };
    let (side, cuts, start) = (&stored.sides[0], stored.cuts, stored.cuts.paged_start(graph.chunks(), owner));
    let paged = start..start + sources.len() as u32;
    let runs = side
        .partitions
        .iter()
        .enumerate()
        .flat_map(|(at, partition)| partition.blocks.chunks(16).map(move |run| (at, run)));
    Box::new(runs.map(move |(partition, run)| {
        let (wanted, mut arcs): (Vec<_>, _) = (run.iter().filter(|block| block.overlaps(&paged)).collect(), Vec::new());
        let (Some(first), Some(last)) = (wanted.first(), wanted.last()) else { return Ok(arcs) };
        let (span, first_target) =
            (side.file.read_span(first.extent.offset..last.extent.end())?, cuts.partition(partition).start as u32);
        for block in &wanted {
            let mut pairs = Vec::new();
            let block = block.open(&side.file, (&span, first.extent.offset), &mut pairs)?;
            let own = block.iter(cuts).filter(|arc| paged.contains(&arc.0));
            own.for_each(|(source, target, weight)| {
                arcs.push((Global(source - start + sources.start), Local(first_target + target), weight))
            });
        }
        Ok(arcs)
    }))
}

/// The source, the target and the weight.
type LocalArc = (Global, Local, f64);
