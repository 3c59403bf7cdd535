//! Takes spilled input through the stages in turn.

use std::ops::Range;
use std::sync::Arc;

use super::blocks::{Writer, Written};
use super::greedy::Greedy;
use super::numbered::Numbered;
use super::route::Router;
use super::sorter::ExternalSorter;
use super::spill::{Batch, Spill};
use super::{blocks, ordinals, route};
use crate::base::{Budget, Pages, Stop};
use crate::build::options::{Build, Merged};
use crate::build::policy::Policy;
use crate::graph::{
    Derived, DiskGraph, DiskInfo, Graph, GraphInfo, IdList, Partition, Permutation, Topology, Vertices,
};
use crate::partition::{Chunks, Global};
use crate::plan::has_hubs;
use crate::plan::{OrderChoice, Statistics, VertexOrder, WeightStatistics, count_degrees, disk_partition_bits};
use crate::runtime::Session;
use crate::storage::{BlockInfo, DiskLayout, DiskSpace, ExtentFile, Item};

const PAGE_BITS: u32 = 15;

/// Collective.
pub(crate) fn build_on_disk(
    session: &Session,
    spill: Spill,
    ranges: &[Range<u64>],
    build: Build,
    policy: Policy,
) -> Result<(Graph, Merged), Stop> {
    let space = spill.space.clone();
    let Numbered { batches, kind, count, ids } = ordinals::assign(session, &space, spill.into_batches(), ranges)?;
    let chunks = route::balance(session, &batches, count)?;
    let [ends] = session.sums([batches.iter().map(|batch| batch.ids as u64).sum()])?;
    let cuts = cuts(session, &space, &chunks, ends.div_ceil(count as u64), build)?;
    let router = Router { chunks: &chunks, directed: build.directed, locals: None };
    let permutation =
        (policy == Policy::Greedy).then(|| place_greedily(session, &space, &router, cuts, &batches)).transpose()?;
    let locals = permutation.as_ref().map(|order| all_locals(session, &chunks, order, count)).transpose()?;
    let router = Router { locals: locals.as_deref(), ..router };

    let (bitmaps, bitmap_budget) = (ExtentFile::new(&space), Budget::new(space.room / 8));
    let (mut written, mut offered) = (Vec::new(), 0);
    for side in 0..1 + usize::from(build.directed) {
        let writer = || {
            Writer::new(
                session,
                &space,
                (cuts, cuts.paged_start(&chunks, session.rank())),
                build.weighted.then_some(build.merge),
                (&bitmaps, &bitmap_budget),
            )
        };
        let write = if build.weighted { write_side::<2> } else { write_side::<1> };
        let one;
        (one, offered) = write(session, &space, (&router, cuts), (&batches, side), &writer)?;
        written.push(one);
    }
    let facts = &written[0].facts;
    let own = [facts.arcs.iter().sum(), facts.loops.count() as u64, offered, facts.differing_weights.into()];
    let [arcs, loops, offered, differing] = session.sums(own)?;
    let weights = WeightStatistics::within(
        session.all_reduce(facts.least_weight, f64::min)?,
        session.all_reduce(facts.greatest_weight, f64::max)?,
    );
    let edges = if build.directed { arcs } else { (arcs + loops) / 2 };
    let arcs_out = &written[written.len() - 1].facts.arcs;
    let partitions = arcs_out
        .iter()
        .enumerate()
        .map(|(at, &edges)| Partition { vertices: cuts.partition(at).len() as u64, edges, device: None })
        .collect();

    let (mirrors, vertices) = (
        facts.mirrors,
        Vertices {
            partition_ends: vec![cuts.len as u32],
            chunks,
            kind,
            ids,
            permutation,
            scattered: None,
            is_in_search_order: false,
        },
    );
    let stored = assemble(session, (space, cuts), written, (bitmaps, bitmap_budget.used()))?;
    let id_bytes = if let IdList::Stored(file) = &vertices.ids { file.disk_bytes() } else { 0 };
    let side_bytes: u64 = stored.sides.iter().map(|side| side.file.len() + 4 * cuts.len as u64).sum();
    let mut degree_counts = Vec::new();
    for piece in 0..stored.degrees[0].pieces() {
        session.keep_up()?;
        stored.degrees[0].read_piece(piece, |_, degrees| count_degrees(&mut degree_counts, degrees.iter().copied()))?;
    }
    let info = GraphInfo {
        cut_share: 0.0,
        mirrors_per_vertex: 0.0,
        vertices: count as u64,
        edges,
        directed: build.directed,
        weighted: build.weighted,
        id_kind: kind,
        partitions,
        degree_counts,
        memory_bytes: vertices.bytes() + stored.index.bytes() + stored.loops.bytes(),
        warnings: Vec::new(),
        order: match policy {
            Policy::Greedy => OrderChoice::new(VertexOrder::Policy, "the greedy policy placed them", []),
            _ => OrderChoice::new(VertexOrder::Ids, "the graph is kept on disk", []),
        },
        layouts: vec!["blocks on disk"],
        disk: Some(DiskInfo { bytes: id_bytes + side_bytes + stored.bitmaps.len(), mirrors }),
    };
    let (vertices, is_skewed) = (Arc::new(vertices), has_hubs(&info.degree_counts));
    let resident = Topology {
        by_id: vertices.clone(),
        handover: None,
        offload: None,
        info,
        vertices,
        sides: Vec::new(),
        tiles: None,
        stored: Some(stored),
        statistics: Statistics {
            vertices: count as u64,
            arcs,
            greatest_degree: count as u64,
            is_skewed,
            has_hubs_first: false,
            has_locality: false,
            cut_share: 0.0,
            mirrors_per_vertex: 0.0,
            weights,
        },
        derived: Derived::default(),
    };
    Ok((Graph(resident.into()), Merged { repeats: offered - edges, differing_weights: differing > 0, loops }))
}

/// Collective.
fn cuts(
    session: &Session,
    space: &DiskSpace,
    chunks: &Chunks,
    mean_degree: u64,
    build: Build,
) -> Result<DiskLayout, Stop> {
    let wanted = disk_partition_bits(session.tuning(), space.room, mean_degree, build.directed, build.weighted);
    let partition_bits = session.all_reduce(wanted, u32::min)?;
    // Several ranges to a partition, so that several threads have work.
    let (page_bits, range_bits) = (
        partition_bits.saturating_sub(2).clamp(6, PAGE_BITS),
        partition_bits.saturating_sub(2).clamp(6, 32 - PAGE_BITS),
    );
    let segment_bits = partition_bits.saturating_sub(2).max(page_bits + 1);
    Ok(DiskLayout { len: chunks.len(), page_bits, range_bits, segment_bits, partition_bits })
}

fn place_greedily(
    session: &Session,
    space: &DiskSpace,
    router: &Router,
    cuts: DiskLayout,
    batches: &[Batch],
) -> Result<Permutation, Stop> {
    let mut greedy = Greedy::new(session, router.chunks, cuts, space.room)?;
    router.deliver::<1>(session, batches, 0, |arcs| {
        arcs.iter().for_each(|&[arc]| greedy.add_arc((arc >> 32) as u32, arc as u32));
        Ok(())
    })?;
    greedy.finish(session, router.chunks.ordinals(session.rank()).start)
}

/// Collective: the local number of every vertex of the graph, by ordinal.
fn all_locals(session: &Session, chunks: &Chunks, own: &Permutation, count: usize) -> Result<Pages<u32>, Stop> {
    let mut locals = Pages::zeroed(session.budget(), count)?;
    locals[chunks.ordinals(session.rank()).start as usize..][..chunks.len()]
        .copy_from_slice(bytemuck::cast_slice(&own.locals));
    session.all_reduce_array(&mut locals, u32::max).map(|()| locals)
}

/// Collective. A record is `N` words: the sort key, and the weight if there is one.
fn write_side<'a, const N: usize>(
    session: &Session,
    space: &Arc<DiskSpace>,
    (router, cuts): (&Router, DiskLayout),
    (batches, side): (&[Batch], usize),
    writer: &dyn Fn() -> Result<Writer<'a>, Stop>,
) -> Result<(Written, u64), Stop> {
    let capacity = (space.room as usize / 4 / (8 * N)).clamp(4, 16 * session.tuning().run_edges);
    let mut sorter = ExternalSorter::<[u64; N]>::new(session, space, capacity)?;
    let chunks = router.chunks;
    let shifts: Vec<u32> =
        (0..chunks.workers()).map(|rank| cuts.paged_start(chunks, rank) - chunks.globals(rank).start).collect();
    let key = |source: u32, target: u32| blocks::sort_key(cuts, source + shifts[chunks.owner(Global(source))], target);
    let offered = router.deliver::<N>(session, batches, side, |arcs| {
        arcs.iter_mut().for_each(|arc| arc[0] = key((arc[0] >> 32) as u32, arc[0] as u32));
        sorter.extend(session, arcs)
    })?;
    let (sorted, mut writer) = (sorter.finish(session)?, writer()?);
    sorted.merge(session, |arcs: &[[u64; N]]| {
        arcs.iter().try_for_each(|arc| writer.push(arc[0], arc.get(1).map_or(1.0, |&bits| f64::from_bits(bits))))
    })?;
    Ok((writer.finish()?, offered))
}

fn assemble(
    session: &Session,
    (space, cuts): (Arc<DiskSpace>, DiskLayout),
    written: Vec<Written>,
    (bitmaps, bitmap_bytes): (ExtentFile, u64),
) -> Result<DiskGraph, Stop> {
    let (mut sides, mut degrees, mut loops) = (Vec::new(), Vec::new(), None);
    for Written { side, arriving, facts } in written {
        sides.push(side);
        degrees.insert(0, arriving);
        loops = Some(facts.loops);
    }
    let partitions = sides.iter().flat_map(|side| &side.partitions);
    let entries = partitions
        .map(|part| part.blocks.len() * size_of::<BlockInfo>() + part.mirrored.len() * size_of::<(u32, Item)>());
    let index = session.reserve(bitmap_bytes + entries.sum::<usize>() as u64)?;
    let loops = loops.ok_or_else(|| Stop::internal("a graph has no side"))?;
    Ok(DiskGraph { space, cuts, sides, degrees, loops, bitmaps, index })
}
