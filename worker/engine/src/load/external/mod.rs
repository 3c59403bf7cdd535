//! Builds a graph on disk, within the memory budget.
//!
//! The spilled input (`spill`) gets ordinals (`ordinals`, `epochs`); its arcs travel to their owners (`route`), which
//! sort them on disk (`sorter`) and write them as blocks (`blocks`).

mod blocks;
mod epochs;
mod greedy;
mod ordinals;
mod route;
mod sorter;
mod spill;

use std::ops::Range;
use std::sync::Arc;

use self::blocks::{Writer, Written};
use self::greedy::Greedy;
use self::route::Router;
use self::sorter::Sorter;
use self::spill::Batch;
pub(super) use self::spill::{Form, Spill};
use super::{Build, Merged, Policy};
use crate::Stop;
use crate::disk::{BlockInfo, Cuts, Item, Shelf, Stored, Vault};
use crate::fleet::Session;
use crate::graph::{
    Chunks, DiskInfo, Graph, GraphInfo, IdList, LOW_DEGREE, Partition, Permutation, Resident, Vertices, WeightFacts,
    count_degrees,
};
use crate::memory::{Budget, Pages};

const PAGE_BITS: u32 = 15;
/// No partition is larger than this, so that its values stay near the processor.
const MOST_PARTITION_BITS: u32 = 26;

/// The ids in one batch of the spill; an even number.
pub(super) fn batch_ids(session: &Session, vault: &Vault) -> usize {
    (vault.room as usize / 1024 / session.threads()).clamp(2, session.tuning().batch_items) & !1
}

/// Collective.
pub(super) fn build(
    session: &Session,
    spill: Spill,
    ranges: &[Range<u64>],
    build: Build,
    policy: Policy,
) -> Result<(Graph, Merged), Stop> {
    let vault = spill.vault.clone();
    let ordinals::Numbered { batches, kind, count, ids } =
        ordinals::assign(session, &vault, spill.into_batches(), ranges)?;
    let chunks = route::balance(session, &batches, count)?;
    let [ends] = session.sums([batches.iter().map(|batch| batch.ids as u64).sum()])?;
    let cuts = cuts(session, &vault, &chunks, ends.div_ceil(count as u64), build)?;
    let router = Router { chunks: &chunks, directed: build.directed, locals: None };
    let permutation =
        (policy == Policy::Greedy).then(|| place_greedily(session, &vault, &router, cuts, &batches)).transpose()?;
    let locals = permutation.as_ref().map(|order| all_locals(session, &chunks, order, count)).transpose()?;
    let router = Router { locals: locals.as_deref(), ..router };

    let (bitmaps, bitmap_budget) = (Shelf::new(&vault), Budget::new(vault.room / 8));
    let (mut written, mut offered) = (Vec::new(), 0);
    for side in 0..1 + usize::from(build.directed) {
        let writer = || {
            Writer::new(
                session,
                &vault,
                (cuts, cuts.paged_start(&chunks, session.rank())),
                build.weighted.then_some(build.merge),
                (&bitmaps, &bitmap_budget),
            )
        };
        let write = if build.weighted { write_side::<2> } else { write_side::<1> };
        let one;
        (one, offered) = write(session, &vault, (&router, cuts), (&batches, side), &writer)?;
        written.push(one);
    }
    let facts = &written[0].facts;
    let own = [facts.arcs.iter().sum(), facts.loops.count() as u64, offered, facts.differing_weights.into()];
    let [arcs, loops, offered, differing] = session.sums(own)?;
    let weights = WeightFacts::plain(session.all_reduce(facts.least_weight, f64::min)?);
    let edges = if build.directed { arcs } else { (arcs + loops) / 2 };
    let arcs_out = &written[written.len() - 1].facts.arcs;
    let partitions = arcs_out
        .iter()
        .enumerate()
        .map(|(at, &edges)| Partition { vertices: cuts.partition(at).len() as u64, edges, device: None })
        .collect();

    let (mirrors, vertices) = (
        facts.mirrors,
        Vertices { partition_ends: vec![cuts.len as u32], chunks, kind, ids, permutation, scattered: None },
    );
    let stored = assemble(session, (vault, cuts), written, (bitmaps, bitmap_budget.used()))?;
    let id_bytes = if let IdList::Stored(file) = &vertices.ids { file.disk_bytes() } else { 0 };
    let side_bytes: u64 = stored.sides.iter().map(|side| side.shelf.len() + 4 * cuts.len as u64).sum();
    let mut degree_counts = Vec::new();
    for piece in 0..stored.degrees[0].pieces() {
        stored.degrees[0].read_piece(piece, |_, degrees| count_degrees(&mut degree_counts, degrees))?;
    }
    let info = GraphInfo {
        vertices: count as u64,
        edges,
        directed: build.directed,
        weighted: build.weighted,
        id_kind: kind,
        partitions,
        degree_counts,
        memory_bytes: vertices.bytes() + stored.index.bytes() + stored.loops.bytes(),
        warnings: Vec::new(),
        disk: Some(DiskInfo { bytes: id_bytes + side_bytes + stored.bitmaps.len(), mirrors }),
    };
    let vertices = Arc::new(vertices);
    let resident = Resident {
        home: vertices.clone(),
        offload: None,
        info,
        vertices,
        sides: Vec::new(),
        tiles: None,
        stored: Some(stored),
        arcs,
        weights,
    };
    Ok((Graph(resident.into()), Merged { repeats: offered - edges, differing_weights: differing > 0, loops }))
}

/// Collective: partitions whose values fit a quarter of the room, and where the graph is deep, their edges too.
fn cuts(session: &Session, vault: &Vault, chunks: &Chunks, mean_degree: u64, build: Build) -> Result<Cuts, Stop> {
    let is_deep = mean_degree <= LOW_DEGREE << u32::from(build.directed);
    let vertex_bytes = if is_deep { 16 + mean_degree * if build.weighted { 12 } else { 4 } } else { 8 };
    let fitting = (vault.room / 4 / vertex_bytes).max(64).ilog2().min(MOST_PARTITION_BITS);
    let partition_bits = session.all_reduce(session.tuning().tile_bits.map_or(fitting, |bits| bits + 1), u32::min)?;
    // Several ranges to a partition, so that several threads have work.
    let (page_bits, range_bits) = (
        partition_bits.saturating_sub(2).clamp(6, PAGE_BITS),
        partition_bits.saturating_sub(2).clamp(6, 32 - PAGE_BITS),
    );
    let stretch_bits = partition_bits.saturating_sub(2).max(page_bits + 1);
    Ok(Cuts { len: chunks.len(), page_bits, range_bits, stretch_bits, partition_bits })
}

fn place_greedily(
    session: &Session,
    vault: &Vault,
    router: &Router,
    cuts: Cuts,
    batches: &[Batch],
) -> Result<Permutation, Stop> {
    let mut greedy = Greedy::new(session, router.chunks, cuts, vault.room)?;
    router.deliver::<1>(session, batches, 0, |arcs| {
        arcs.iter().for_each(|&[arc]| greedy.add_arc((arc >> 32) as u32, arc as u32));
        Ok(())
    })?;
    greedy.finish(session, router.chunks.ordinals(session.rank()).start)
}

/// Collective: the local number of every vertex of the graph, by ordinal.
fn all_locals(session: &Session, chunks: &Chunks, own: &Permutation, count: usize) -> Result<Pages<u32>, Stop> {
    let mut locals = Pages::zeroed(session.budget(), count)?;
    locals[chunks.ordinals(session.rank()).start as usize..][..chunks.len()].copy_from_slice(&own.locals);
    session.all_reduce_array(&mut locals, u32::max).map(|()| locals)
}

/// Collective. A record is `N` words: the sort key, and the weight if there is one.
fn write_side<'a, const N: usize>(
    session: &Session,
    vault: &Arc<Vault>,
    (router, cuts): (&Router, Cuts),
    (batches, side): (&[Batch], usize),
    writer: &dyn Fn() -> Result<Writer<'a>, Stop>,
) -> Result<(Written, u64), Stop> {
    let capacity = (vault.room as usize / 4 / (8 * N)).clamp(4, 16 * session.tuning().run_edges);
    let mut sorter = Sorter::<[u64; N]>::new(session, vault, capacity)?;
    let chunks = router.chunks;
    let shifts: Vec<u32> =
        (0..chunks.workers()).map(|rank| cuts.paged_start(chunks, rank) - chunks.globals(rank).start).collect();
    let key = |source: u32, target: u32| blocks::sort_key(cuts, source + shifts[chunks.owner(source)], target);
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
    (vault, cuts): (Arc<Vault>, Cuts),
    written: Vec<Written>,
    (bitmaps, bitmap_bytes): (Shelf, u64),
) -> Result<Stored, Stop> {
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
    Ok(Stored { vault, cuts, sides, degrees, loops, bitmaps, index })
}
