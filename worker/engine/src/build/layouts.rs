//! Completes a graph from its rows: degrees, tiles and the facts that steps rely on.

use std::sync::Arc;

use super::assemble::Assembled;
use super::options::{Build, Merged};
use super::placing::{Placed, hand_over};
use super::shuffle::Offered;
use super::tiling::{build_tiles, sources_are_near};
use crate::base::{Bitmap, Reduce, Stop};
use crate::graph::{Derived, Graph, GraphInfo, Offload, Partition, Side, Tiles, Topology};
use crate::partition::{Global, Handover};
use crate::plan::{Statistics, Technique, VertexOrder, WeightStatistics, count_degrees, has_hubs};
use crate::runtime::Session;

const WEIGHT_SAMPLES: usize = 4096;

/// Collective.
pub(crate) fn finish(
    session: &Session,
    Placed { vertices, mut by_id, order, devices, first_on_device }: Placed,
    assembled: Vec<Assembled>,
    build: Build,
    Offered { edges: offered, has_loops }: Offered,
) -> Result<(Graph, Merged), Stop> {
    let chunks = &vertices.chunks;
    let differing = u64::from(assembled[0].differing_weights);
    let sides = assembled
        .into_iter()
        .map(|one| Side::new(session, chunks, one.rows, has_loops))
        .collect::<Result<Vec<_>, _>>()?;
    let (out, into) = (&sides[0], &sides[sides.len() - 1]);
    let [arcs, loops, offered, differing, count] =
        session.sums([out.rows.len() as u64, out.loops.count() as u64, offered, differing, chunks.len() as u64])?;
    let edges = if build.directed { arcs } else { (arcs + loops) / 2 };
    let weights = measure_weights(session, out, arcs)?;
    let own_greatest = sides.iter().flat_map(|side| side.degrees.iter().copied().max()).max();
    let greatest_degree = session.all_reduce(own_greatest.unwrap_or(0), u32::max)?.into();
    let has_locality = !session.any(!sources_are_near(chunks, &into.rows))?;
    let on_cpu = if first_on_device as usize == chunks.len() { u32::MAX } else { first_on_device };
    let tiles = session
        .tuning()
        .uses(Technique::Tiles)
        .then(|| build_tiles(session, chunks, (into, false), order.order, on_cpu))
        .transpose()?;
    let offload =
        devices.any().then(|| Offload::new(devices.own, session.budget(), first_on_device, &sides)).transpose()?;
    let part = offload.as_ref().and_then(|offload| offload.part.as_ref());
    let [host_bytes, device_bytes] =
        part.iter().flat_map(|part| &part.sides).fold([0; 2], |sum, rows| sum.merge(rows.bytes()));

    let partition = |start: u32, end: u32, device| Partition {
        vertices: (end - start).into(),
        edges: out.degrees[start as usize..end as usize].iter().map(|&degree| u64::from(degree)).sum(),
        device,
    };
    let bounds = [0].iter().chain(&vertices.partition_ends).zip(&vertices.partition_ends);
    let on_device = part.map(|part| {
        partition(first_on_device, chunks.len() as u32, Some((part.device.info.name.clone(), device_bytes)))
    });
    let partitions = bounds.map(|(&start, &end)| partition(start, end.min(first_on_device), None)).chain(on_device);
    let handover = by_id.as_mut().map(|by_id| hand_over(session, &vertices, by_id)).transpose()?;
    let id_bytes = by_id.as_ref().map_or(0, |by_id| by_id.bytes()) + handover.as_ref().map_or(0, Handover::bytes);
    let own = chunks.words(chunks.rank());
    let [first, end] = [own.start, own.end].map(|word| out.rows.arcs_before(Global(64 * word as u32)));
    let cut_arcs = out.rows.len() - (end - first);
    let mirrors = out.mirrored_on.iter().map(Bitmap::count).sum::<usize>();
    let [all_cut_arcs, all_mirrors] = session.sums([cut_arcs as u64, mirrors as u64])?;
    let mut degree_counts = Vec::new();
    count_degrees(&mut degree_counts, out.degrees.iter().copied());
    let is_skewed = session.any(has_hubs(&degree_counts) || build.directed && has_hubs(&count_both_ways(out, into)))?;
    let info = GraphInfo {
        vertices: count,
        edges,
        directed: build.directed,
        weighted: build.weighted,
        id_kind: vertices.kind,
        partitions: partitions.collect(),
        degree_counts,
        disk: None,
        cut_share: cut_arcs as f64 / arcs.max(1) as f64,
        mirrors_per_vertex: mirrors as f64 / count as f64,
        order,
        layouts: [
            ("csr", true),
            ("transposed csr", build.directed),
            ("tiles", tiles.is_some()),
            ("device rows", offload.is_some()),
        ]
        .into_iter()
        .filter_map(|(name, exists)| exists.then_some(name))
        .collect(),
        warnings: devices.warnings,
        memory_bytes: vertices.bytes()
            + id_bytes
            + host_bytes
            + tiles.as_ref().map_or(0, Tiles::bytes)
            + sides.iter().map(Side::bytes).sum::<u64>(),
    };
    let vertices = Arc::new(vertices);
    let by_id = by_id.map_or_else(|| vertices.clone(), Arc::new);
    let graph = Graph(Arc::new(Topology {
        info,
        vertices,
        by_id,
        handover: handover.map(Arc::new),
        offload,
        sides,
        tiles,
        stored: None,
        statistics: Statistics {
            vertices: count,
            arcs,
            greatest_degree,
            is_skewed,
            has_hubs_first: order.order == VertexOrder::Degree,
            has_locality,
            cut_share: all_cut_arcs as f64 / arcs.max(1) as f64,
            mirrors_per_vertex: all_mirrors as f64 / count.max(1) as f64,
            weights,
        },
        derived: Derived::default(),
    }));
    Ok((graph, Merged { repeats: offered - edges, differing_weights: differing > 0, loops }))
}

/// A few sources of many sinks, or the reverse, do not show in the degrees of one direction.
fn count_both_ways(out: &Side, into: &Side) -> Vec<u64> {
    let mut counts = Vec::new();
    count_degrees(
        &mut counts,
        out.degrees.iter().zip(into.degrees.iter()).map(|(out, into)| out.saturating_add(*into)),
    );
    counts
}

fn measure_weights(session: &Session, out: &Side, arcs: u64) -> Result<WeightStatistics, Stop> {
    let (weights, count) = (&out.rows.weights, out.rows.len());
    let stored = if weights.bytes.is_empty() { count.min(1) } else { count };
    let (none, widen) =
        ([f64::INFINITY, f64::NEG_INFINITY], |a: [f64; 2], b: [f64; 2]| [a[0].min(b[0]), a[1].max(b[1])]);
    let bounds =
        session.map_ranges(stored, |range| weights.range(range).map(|weight| [weight; 2]).fold(none, widen))?;
    let bounds = session.all_reduce(bounds.into_iter().fold(none, widen), widen)?;
    let sample: Vec<f64> = (0..count).step_by(arcs as usize / WEIGHT_SAMPLES + 1).map(|arc| weights.get(arc)).collect();
    let mut sample = session.gather_items(&sample)?;
    sample.sort_unstable_by(f64::total_cmp);
    let [connected] = session.sums([out.connected.count() as u64])?;
    Ok(WeightStatistics::new(bounds, &sample, arcs.max(1) as f64 / connected as f64))
}
