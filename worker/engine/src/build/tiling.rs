//! Chooses the shape of the tiles, and cuts the rows into stripes and slabs.

use std::ops::Range;

use crate::base::{Stop, Width, counts_to_starts, has};
use crate::graph::{Csr, Shape, Side, Slab, Stripe, Tiles};
use crate::partition::{Chunks, Global, Local};
use crate::plan::{CACHED_TARGET_BITS, Technique, VertexOrder, slab_arcs, stripe_bits};
use crate::runtime::Session;

const SAMPLES: usize = 4096;

/// Collective. The side's rows list the local sources of each target; those from `source_limit` on are left out.
pub(crate) fn build_tiles(
    session: &Session,
    chunks: &Chunks,
    (Side { rows, mirrored_on, .. }, weighted): (&Side, bool),
    order: VertexOrder,
    source_limit: u32,
) -> Result<Tiles, Stop> {
    let wanted = stripe_bits(
        session.tuning(),
        [chunks.len(), session.threads()],
        order == VertexOrder::Degree || sources_are_near(chunks, rows),
        chunks.len() as f64 * chunks.limit() as f64 / rows.len().max(1) as f64,
    );
    let target_bits = session.all_reduce(wanted, u32::max)?;
    let shape = Shape::new(target_bits, session.tuning().tile_bits, session.tuning().uses(Technique::VectorSparse));
    let most_arcs = slab_arcs(session.tuning(), rows.len(), session.threads());

    let (mut stripes, mut plans) = (Vec::new(), Vec::new());
    for owner in 0..chunks.workers() {
        let (mut of_owner, mut placed) = (Vec::new(), 0);
        for (targets, count) in stripe_rows(chunks, rows, owner, 1 << target_bits) {
            let mut cuts = cut_sources(rows, &targets, most_arcs);
            cuts.iter_mut().for_each(|cut| *cut = source_limit.min(*cut));
            cuts.dedup();
            plans.extend(cuts.windows(2).map(|cut| (owner, of_owner.len(), targets.clone(), cut[0]..cut[1])));
            of_owner.push(Stripe { targets: placed..placed + count, slabs: Vec::new() });
            placed += count;
        }
        stripes.push(of_owner);
    }
    let mut rounds = plans.chunks(4 * session.threads());
    while session.any(rounds.len() > 0)? {
        let round = rounds.next().unwrap_or_default();
        let slabs = session.try_map(round, |(owner, _, targets, sources)| {
            let (targets, part) = (Global::each(targets.clone()), |target| within(rows, target, sources));
            let parts: Vec<_> = match *owner == chunks.rank() {
                true => targets.map(part).collect(),
                false => targets.filter(|&row| has(&rows.present, row)).map(part).collect(),
            };
            let weights = &rows.weights;
            match weights.width {
                _ if !weighted => Slab::new(session.budget(), shape, &parts, |_| ()),
                Width::F64 => Slab::new(session.budget(), shape, &parts, |arc| weights.get(arc)),
                _ => Slab::new(session.budget(), shape, &parts, |arc| weights.get(arc) as f32),
            }
        })?;
        for (&(owner, stripe, ..), slab) in round.iter().zip(slabs) {
            stripes[owner][stripe].slabs.push(slab);
        }
    }
    let arrivals = mirrored_on.iter().map(|mirrored| {
        let of_stripe = |words: &[u64]| words.iter().map(|word| word.count_ones()).sum::<u32>();
        let mut starts: Vec<_> = mirrored.chunks((1 << target_bits) / 64).map(of_stripe).chain([0]).collect();
        counts_to_starts(&mut starts, 0);
        starts
    });
    Ok(Tiles { target_bits, stripes, arrivals: arrivals.collect() })
}

/// Cuts the rows of `owner` into stripes of at most `most` targets, each with their number. Another rank's empty rows are none.
fn stripe_rows(chunks: &Chunks, rows: &Csr, owner: usize, most: u32) -> Vec<(Range<u32>, u32)> {
    let (globals, mut stripes) = (chunks.globals(owner), Vec::<(Range<u32>, u32)>::new());
    for first in globals.clone().step_by(64) {
        let end = globals.end.min(first.saturating_add(64));
        let count = if owner == chunks.rank() { end - first } else { rows.present[first as usize / 64].count_ones() };
        match stripes.last_mut() {
            _ if count == 0 => {}
            Some((rows, targets)) if *targets + count <= most => (rows.end, *targets) = (end, *targets + count),
            _ => stripes.push((first..end, count)),
        }
    }
    stripes
}

/// The part of a row that lies among `sources`, and the place of its first arc.
#[inline(always)]
fn within<'a>(rows: &'a Csr, target: Global, sources: &Range<u32>) -> (&'a [u32], usize) {
    let arcs = rows.arcs(target);
    let row: &[u32] = bytemuck::cast_slice(&rows.neighbours[arcs.clone()]);
    let below = |bound: u32| row.partition_point(|&source| source < bound);
    let start = if sources.start == 0 { 0 } else { below(sources.start) };
    let end = if sources.end == u32::MAX { row.len() } else { below(sources.end) };
    (&row[start..end], arcs.start + start)
}

/// The bounds of ranges of sources that each have about `slab_arcs` of the arcs into `targets`.
fn cut_sources(rows: &Csr, targets: &Range<u32>, slab_arcs: usize) -> Vec<u32> {
    let sources = &rows.neighbours[rows.arcs_before(Global(targets.start))..rows.arcs_before(Global(targets.end))];
    let parts = sources.len().div_ceil(slab_arcs);
    if parts <= 1 {
        return if parts == 0 { Vec::new() } else { vec![0, u32::MAX] };
    }
    let mut sample: Vec<u32> =
        sources.iter().map(|source| source.0).step_by(sources.len() / (SAMPLES + 16 * parts) + 1).collect();
    sample.sort_unstable();
    let mut cuts: Vec<u32> = (1..parts).map(|part| sample[part * sample.len() / parts]).collect();
    cuts.insert(0, 0);
    cuts.push(u32::MAX);
    cuts.dedup();
    cuts
}

/// Whether most rows' middle source is within a stripe's length of their target.
pub(crate) fn sources_are_near(chunks: &Chunks, rows: &Csr) -> bool {
    let sample = (0..chunks.len() as u32).step_by(chunks.len() / SAMPLES + 1);
    let middles = sample.filter_map(|local| {
        let row = rows.row(chunks.start() + Local(local));
        row.get(row.len() / 2).map(|source| source.0.abs_diff(local) >> CACHED_TARGET_BITS == 0)
    });
    middles.map(|near| if near { 1 } else { -1 }).sum::<i32>() >= 0
}
