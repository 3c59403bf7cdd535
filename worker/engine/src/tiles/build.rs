//! Chooses the shape of the tiles, and cuts the rows into stripes and slabs.

use std::ops::Range;

use super::slab::Shape;
use super::{Slab, Stripe, Tiles};
use crate::Stop;
use crate::fleet::{Session, Technique};
use crate::graph::{Chunks, Rows};

/// Sums of this many targets, 256 KiB, leave room in a core's own cache.
const CACHED_TARGET_BITS: u32 = 15;
const MOST_TARGET_BITS: u32 = 19;
const MOST_SLAB_ARCS: usize = 1 << 22;
const SAMPLES: usize = 4096;

impl Tiles {
    /// Collective. `rows` lists the local sources of each target; those from `source_limit` on are left out.
    pub fn build(
        session: &Session,
        chunks: &Chunks,
        rows: &Rows,
        by_degree: bool,
        source_limit: u32,
    ) -> Result<Self, Stop> {
        let wanted = session.tuning().tile_bits.unwrap_or_else(|| target_bits(chunks, rows, by_degree));
        let target_bits = session.all_reduce(wanted, u32::max)?;
        let shape = Shape::new(target_bits, session.tuning().tile_bits, session.tuning().uses(Technique::VectorSparse));
        let slab_arcs = (rows.len() / (8 * session.threads())).min(MOST_SLAB_ARCS).max(4 * session.tuning().piece_arcs);

        let slab_arcs = if session.tuning().uses(Technique::EdgeSplit) { slab_arcs } else { usize::MAX };

        let (mut stripes, mut plans) = (Vec::new(), Vec::new());
        for owner in 0..chunks.workers() {
            let globals = chunks.globals(owner);
            let mut of_owner = Vec::new();
            for start in globals.clone().step_by(1 << target_bits) {
                let targets = start..globals.end.min(start.saturating_add(1 << target_bits));
                let mut cuts = cut_sources(rows, &targets, slab_arcs);
                cuts.iter_mut().for_each(|cut| *cut = source_limit.min(*cut));
                cuts.dedup();
                plans.extend(cuts.windows(2).map(|cut| (owner, of_owner.len(), targets.clone(), cut[0]..cut[1])));
                of_owner
                    .push(Stripe { targets: start - globals.start..targets.end - globals.start, slabs: Vec::new() });
            }
            stripes.push(of_owner);
        }
        let mut waves = plans.chunks(4 * session.threads());
        while session.any(waves.len() > 0)? {
            let wave = waves.next().unwrap_or_default();
            let slabs = session.try_map(wave, |(_, _, targets, sources)| {
                let rows: Vec<_> = targets.clone().map(|target| within(rows.row(target), sources)).collect();
                Slab::new(session.budget(), shape, &rows)
            })?;
            for (&(owner, stripe, ..), slab) in wave.iter().zip(slabs) {
                stripes[owner][stripe].slabs.push(slab);
            }
        }
        Ok(Self { target_bits, stripes })
    }
}

fn within<'a>(row: &'a [u32], sources: &Range<u32>) -> &'a [u32] {
    let place = |bound: u32| match bound {
        0 => 0,
        u32::MAX => row.len(),
        _ => row.partition_point(|&source| source < bound),
    };
    &row[place(sources.start)..place(sources.end)]
}

/// The bounds of ranges of sources that each have about `slab_arcs` of the arcs into `targets`.
fn cut_sources(rows: &Rows, targets: &Range<u32>, slab_arcs: usize) -> Vec<u32> {
    let sources = &rows.neighbours[rows.arcs_before(targets.start)..rows.arcs_before(targets.end)];
    let parts = sources.len().div_ceil(slab_arcs);
    if parts <= 1 {
        return if parts == 0 { Vec::new() } else { vec![0, u32::MAX] };
    }
    let mut sample: Vec<u32> = sources.iter().copied().step_by(sources.len() / (SAMPLES + 16 * parts) + 1).collect();
    sample.sort_unstable();
    let mut cuts: Vec<u32> = (1..parts).map(|part| sample[part * sample.len() / parts]).collect();
    cuts.insert(0, 0);
    cuts.push(u32::MAX);
    cuts.dedup();
    cuts
}

/// Stripes fit the cache where hubs or nearby vertices are the usual sources. Where sources are scattered, every
/// stripe reads all values, so stripes grow until a cache line of values serves several arcs.
fn target_bits(chunks: &Chunks, rows: &Rows, by_degree: bool) -> u32 {
    let sample = (0..chunks.len() as u32).step_by(chunks.len() / SAMPLES + 1);
    let middles = sample.filter_map(|local| {
        let row = rows.row(chunks.start() + local);
        row.get(row.len() / 2).map(|source| source.abs_diff(local) >> CACHED_TARGET_BITS == 0)
    });
    let nearby = middles.map(|near| if near { 1 } else { -1 }).sum::<i32>() >= 0;
    if by_degree || nearby {
        return CACHED_TARGET_BITS;
    }
    let targets_per_use = chunks.len() as f64 * chunks.limit() as f64 / rows.len().max(1) as f64;
    (targets_per_use.log2().round() as u32).clamp(CACHED_TARGET_BITS, MOST_TARGET_BITS)
}
