//! The undirected view of a directed graph, which the first job that needs it builds.

use crate::base::{Pages, Stop, Weights, Width};
use crate::graph::{Csr, Derived, GraphInfo, InUse, RowLengths, Side, Topology};
use crate::partition::{Global, Local};
use crate::plan::{Statistics, WeightStatistics};
use crate::runtime::Session;

/// Collective. An edge weighs what its one or two arcs do together; unless `weighted`, each of those weighs 1.
pub(crate) fn undirected_view(graph: &Topology, session: &Session, weighted: bool) -> Result<InUse<Topology>, Stop> {
    let cached = &graph.derived.undirected[usize::from(weighted)];
    if let Some(view) = cached.get(session)? {
        return Ok(view);
    }
    let view = merge_sides(graph, session, weighted)?;
    let bytes = view.sides[0].bytes();
    Ok(cached.insert(session.budget(), view, bytes))
}

fn merge_sides(graph: &Topology, session: &Session, weighted: bool) -> Result<Topology, Stop> {
    let (budget, chunks, size) = (session.budget(), graph.chunks(), session.tuning().piece_vertices);
    let ranges = (0..chunks.limit()).step_by(size).map(|first| first as u32..chunks.limit().min(first + size) as u32);
    let lengths = session.try_map(ranges.clone(), |rows| {
        let mut lengths = vec![0; rows.len()];
        for (length, row) in lengths.iter_mut().zip(Global::each(rows)) {
            merge_row(graph, row, false, |_, _| *length += 1);
        }
        RowLengths::of(budget, &lengths)
    })?;
    let counts: Vec<usize> = lengths.iter().map(RowLengths::arcs).collect();
    let (count, width) = (counts.iter().sum(), if weighted { Width::F64 } else { Width::U8 });
    let mut neighbours = Pages::with_capacity(budget, count + Csr::SPARE)?;
    let mut weights = Weights::zeroed(budget, width, count)?;
    let (mut rest, mut bytes) = (neighbours.grow(count)?, &mut *weights.bytes);
    let pieces = ranges.zip(counts).filter_map(|(rows, count)| {
        Some((rows, rest.split_off_mut(..count)?, bytes.split_off_mut(..count * width.bytes())?))
    });
    session.map(pieces, |(rows, neighbours, bytes)| {
        let mut at = 0;
        for row in Global::each(rows) {
            merge_row(graph, row, weighted, |neighbour, weight| {
                neighbours[at] = neighbour;
                width.write(bytes, at, weight);
                at += 1;
            });
        }
    })?;
    let side = Side::new(session, chunks, Csr::new(budget, lengths, neighbours, weights)?, true)?;
    let [arcs, loops] = session.sums([count as u64, side.loops.count() as u64])?;
    Ok(Topology {
        info: GraphInfo { edges: (arcs + loops) / 2, directed: false, weighted: true, ..graph.info.clone() },
        vertices: graph.vertices.clone(),
        by_id: graph.by_id.clone(),
        handover: graph.handover.clone(),
        offload: None,
        sides: vec![side],
        tiles: None,
        stored: None,
        derived: Derived::default(),
        statistics: Statistics {
            arcs,
            weights: if weighted { graph.statistics.weights } else { WeightStatistics::within(1.0, 2.0) },
            greatest_degree: 2 * graph.statistics.greatest_degree,
            ..graph.statistics
        },
    })
}

/// Calls `take` for each local vertex that is in a row of either side, in order.
#[inline(always)]
fn merge_row(graph: &Topology, row: Global, weighted: bool, mut take: impl FnMut(Local, f64)) {
    let sides = [&graph.sides[0].rows, &graph.sides[1].rows];
    let mut arcs = sides.map(|rows| rows.arcs(row));
    while arcs.iter().any(|arcs| !arcs.is_empty()) {
        let heads = [0, 1]
            .map(|side| if arcs[side].is_empty() { Local(u32::MAX) } else { sides[side].neighbours[arcs[side].start] });
        let (neighbour, mut weight) = (heads[0].min(heads[1]), 0.0);
        for side in [0, 1] {
            let here = heads[side] == neighbour;
            weight += f64::from(here) * if weighted { sides[side].weights.get(arcs[side].start) } else { 1.0 };
            arcs[side].start += usize::from(here);
        }
        // A loop is one arc, though both sides have it.
        take(neighbour, if graph.chunks().start() + neighbour == row { weight / 2.0 } else { weight });
    }
}
