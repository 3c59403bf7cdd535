//! Random walks of `length` vertices, `per_vertex` from each source. A step takes one of the edges out, all alike or with
//! `weighted` in proportion to their weights, and a walk ends early only where there is none.
//!
//! After Grover and Leskovec, "node2vec: Scalable Feature Learning for Networks", the edge back to the last vertex is
//! divided by `return_factor`, and one to a vertex that the last has no edge to by `in_out_factor`. The latter is done by
//! rejection, after Yang and others, "KnightKing: A Fast Distributed Graph Random Walk Engine". A walker carries its random
//! numbers from rank to rank, and rows are in id order, so a walk is the same on any fleet.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use bytemuck::{Pod, Zeroable};
use gemel_engine::{Algorithm, Answer, Array, Job, Ordinal, Parameter, RowParts, Settings, Stop, TableColumn, View};

use crate::common::{self, known::Known, random::Random};

/// The steps that a rank's walkers take in one round, at most; and the walkers that a thread moves side by side.
const ROUND_STEPS: usize = 1 << 18;
const PIECE_WALKERS: usize = 64;
const NONE: u32 = u32::MAX;

pub fn algorithm() -> Algorithm {
    Algorithm::new("walks", "Take random walks, as node2vec does", &[], run)
        .keyed_by(&["walk", "step", "vertex"])
        .with(Parameter::vertices("sources", "Start only from these"))
        .with(Parameter::integer("per_vertex", "The number of walks from each", 1..=1_000_000_000).default(1))
        .with(Parameter::integer("length", "The vertices in a walk", 1..=1_000_000).default(80))
        .with(Parameter::real("return_factor", "Higher values make going back rarer", 1e-100..=1e100).default(1.0))
        .with(Parameter::real("in_out_factor", "Higher values keep a walk nearer home", 1e-4..=1e4).default(1.0))
        .with(common::seed_parameter("Chooses the walks"))
        .with(common::weighted_parameter())
        .needing(|share| {
            let setting = |name| share.settings.integer(name).unwrap_or(0) as u64;
            let named = share.settings.count("sources") as u64;
            let walks =
                (if named > 0 { named } else { share.all_vertices } * setting("per_vertex")).div_ceil(share.ranks);
            let arc_bytes = if share.settings.flag("weighted") { 12 } else { 4 } << u32::from(share.ranks > 1);
            walks
                .saturating_mul(24 * setting("length"))
                .saturating_add(arc_bytes * share.arcs + 8 * share.known_vertices() + 8 * share.vertices)
        })
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Walker {
    random: Random,
    walk: u32,
    /// That of `here`.
    step: u32,
    /// Numbers. `proposed` is the next vertex, unless its owner finds it too far from `last`.
    last: u32,
    here: u32,
    proposed: u32,
    _padding: u32,
}

/// A vertex's row. It has the ordinal too, so that a step misses the cache once less.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Span {
    start: usize,
    len: u32,
    ordinal: Ordinal,
}

/// The ordinals that a round's walks visit, for those `walks` whose rows this rank has.
struct Visited {
    walks: Range<u32>,
    length: usize,
    vertices: Vec<AtomicU32>,
}

/// This rank's whole rows, each in id order, without the edges that weigh 0.
struct Paths<'a> {
    parts: RowParts<'a>,
    own: Range<u32>,
    /// Those of its vertices and of their targets.
    ordinals: Known<Ordinal>,
    spans: Array<Span>,
    targets: Array<u32>,
    /// For each arc, its weight and those before it in the row. Empty if all weigh 1.
    sums: Array<f64>,
    /// What an edge's weight is multiplied by if it leads back, and if it leads away.
    back: f64,
    away: f64,
    /// Whether either differs from 1.
    is_biased: bool,
    length: u32,
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let (paths, each, seed) =
        (Paths::new(job, settings)?, settings.integer("per_vertex")? as u64, settings.integer("seed")?);
    let named = Some(settings.vertices("sources")).filter(|named| !named.is_empty());
    let (count, ranks, length) = (
        each * named.map_or(job.vertex_count(), |named| named.len() as u64),
        job.ranks() as u64,
        paths.length as usize,
    );
    if count >= u64::from(NONE) {
        return Err(Stop::invalid(format!("{count} walks are too many; the limit is {}", NONE - 1)));
    }
    // Each rank has the rows of a range of the walks.
    let (share, size) = (count.div_ceil(ranks), (ROUND_STEPS / length).max(PIECE_WALKERS) as u64);
    let (mut rows, mut threads) = (job.list()?, job.per_thread(|| Ok(()))?);
    for first in (0..share).step_by(size as usize) {
        let walks_of =
            |rank: u64| (rank * share + first).min(count)..(rank * share + share.min(first + size)).min(count);
        let (walks, own) = ((0..ranks).flat_map(walks_of), walks_of(job.rank() as u64));
        let sources: Vec<Ordinal> = walks
            .clone()
            .map(|walk| named.map_or((walk / each) as u32, |named| named[(walk / each) as usize]))
            .collect();
        let start = |(walk, here): (u64, u32)| Walker {
            random: Random::new(seed, walk),
            walk: walk as u32,
            here,
            last: NONE,
            proposed: here,
            step: NONE,
            _padding: 0,
        };
        let mut walkers: Vec<Walker> =
            walks.zip(job.numbers(&sources)?).map(start).filter(|walker| paths.is_here(walker)).collect();
        let visited = Visited::new(own.start as u32..own.end as u32, length);
        while job.reduce(walkers.len() as u64)? > 0 {
            let (mut visits, mut leaving) = (vec![Vec::new(); job.ranks()], vec![Vec::new(); job.ranks()]);
            for (made, left) in
                job.parallel(&mut threads, walkers.chunks(PIECE_WALKERS), |(), walkers| paths.go(walkers, &visited))?
            {
                made.into_iter().for_each(|visit| visits[(visit[0] / share as u32) as usize].push(visit));
                left.into_iter().for_each(|walker| leaving[paths.parts.owner(walker.next_stop())].push(walker));
            }
            job.exchange(visits)?.into_iter().flatten().for_each(|visit| visited.record(visit));
            walkers = job.exchange(leaving)?.concat();
        }
        let (before, pieces) = (rows.len(), visited.walks.clone().step_by(PIECE_WALKERS));
        job.parallel(&mut threads, pieces, |(), first| visited.rows(first))?
            .iter()
            .try_for_each(|piece| rows.extend(piece))?;
        job.end_step(own.end - own.start, (rows.len() - before) as u64)?;
        job.report_progress(share.min(first + size) as f64 / share as f64, "");
    }
    let keys = [
        TableColumn::Whole(&|row: &[u32; 3]| row[0]),
        TableColumn::Whole(&|row| row[1]),
        TableColumn::Vertex(&|row| row[2]),
    ];
    Ok(job.table(&rows, &keys, &[])?.with_figure("walks", count))
}

impl Visited {
    fn new(walks: Range<u32>, length: usize) -> Self {
        Self { vertices: (0..walks.len() * length).map(|_| NONE.into()).collect(), walks, length }
    }

    #[inline(always)]
    fn record(&self, [walk, step, vertex]: [u32; 3]) {
        self.vertices[(walk - self.walks.start) as usize * self.length + step as usize].store(vertex, Relaxed)
    }

    /// The rows of a piece of the walks, from `first`. In them walks count from 1.
    fn rows(&self, first: u32) -> Vec<[u32; 3]> {
        let walks = self.vertices.chunks(self.length).skip((first - self.walks.start) as usize).take(PIECE_WALKERS);
        let mut rows = Vec::with_capacity(walks.len() * self.length);
        for (vertices, walk) in walks.zip(first + 1..) {
            let taken = &vertices[..vertices.partition_point(|vertex| vertex.load(Relaxed) != NONE)];
            rows.extend(taken.iter().enumerate().map(|(step, vertex)| [walk, step as u32, vertex.load(Relaxed)]));
        }
        rows
    }
}

impl Walker {
    /// The vertex whose owner must act next.
    #[inline(always)]
    fn next_stop(&self) -> u32 {
        if self.proposed == NONE { self.here } else { self.proposed }
    }
}

impl<'a> Paths<'a> {
    fn new(job: &Job<'a>, settings: &Settings) -> Result<Self, Stop> {
        let weighted = common::uses_weights(job, settings)?;
        let (rows, ordinals) = (job.adjacency(weighted)?, Known::ordinals(job, job.row_parts(View::In)?)?);
        let count = |vertices: Range<u32>| vertices.map(|vertex| rows.row(vertex).len()).sum::<usize>();
        let (mut spans, mut targets) = (job.array::<Span>(rows.own().len())?, job.array::<u32>(count(rows.own()))?);
        let mut sums = job.array::<f64>(if weighted { targets.len() } else { 0 })?;
        let (mut rest, mut first) = ((&mut *spans, &mut *targets, &mut *sums), 0);
        let pieces = rows.pieces(job).into_iter().filter_map(|piece| {
            let arcs = count(piece.clone());
            first += arcs;
            let sums = rest.2.split_off_mut(..arcs * usize::from(weighted))?;
            Some((rest.0.split_off_mut(..piece.len())?, rest.1.split_off_mut(..arcs)?, sums, piece, first - arcs))
        });
        let fits = job.parallel(
            &mut job.per_thread(|| Ok(Vec::new()))?,
            pieces,
            |arcs, (spans, targets, sums, piece, first)| {
                let (mut filled, mut fits) = (0, true);
                for (span, vertex) in spans.iter_mut().zip(piece) {
                    arcs.extend(
                        rows.weighted_row(vertex)
                            .filter(|arc| arc.1 > 0.0)
                            .map(|(to, weight)| (ordinals[to], to, weight)),
                    );
                    arcs.sort_unstable_by_key(|arc| arc.0);
                    *span = Span { start: first + filled, len: arcs.len() as u32, ordinal: rows.ordinal(vertex) };
                    let total = arcs.drain(..).fold(0.0, |sum: f64, (_, to, weight)| {
                        targets[filled] = to;
                        sums.get_mut(filled).into_iter().for_each(|cell| *cell = sum + weight);
                        filled += 1;
                        sum + weight
                    });
                    fits &= total < 1e200;
                }
                fits
            },
        )?;
        if fits.contains(&false) {
            return Err(common::weights_overflow());
        }
        let (back, away) = (settings.real("return_factor")?.recip(), settings.real("in_out_factor")?.recip());
        let (parts, length) = (job.row_parts(View::Out)?, settings.integer("length")? as u32);
        Ok(Self {
            parts,
            own: parts.own(),
            ordinals,
            spans,
            targets,
            sums,
            back,
            away,
            is_biased: back != 1.0 || away != 1.0,
            length,
        })
    }

    #[inline(always)]
    fn is_here(&self, walker: &Walker) -> bool {
        self.own.contains(&walker.next_stop())
    }

    /// Moves walkers until they end or leave this rank. Returns the visits for other ranks, as the walk, the step and the
    /// ordinal; and the walkers that leave. They take turns, so that their cache misses overlap.
    fn go(&self, walkers: &[Walker], visited: &Visited) -> (Vec<[u32; 3]>, Vec<Walker>) {
        let (mut walkers, mut visits, mut leaving) = (walkers.to_vec(), Vec::new(), Vec::new());
        let mut arcs = [None; PIECE_WALKERS];
        while !walkers.is_empty() {
            for (walker, arc) in walkers.iter_mut().zip(&mut arcs) {
                let next = std::mem::replace(&mut walker.proposed, NONE);
                if next != NONE && (self.away == 1.0 || self.accepts(walker, next)) {
                    let last = if walker.step == NONE { NONE } else { walker.here };
                    (walker.last, walker.here, walker.step) = (last, next, walker.step.wrapping_add(1));
                    let visit = [walker.walk, walker.step, self.span(next).ordinal];
                    if visited.walks.contains(&walker.walk) { visited.record(visit) } else { visits.push(visit) }
                }
                *arc = None;
                if !self.is_here(walker) {
                    leaving.push(*walker);
                } else if walker.step + 1 < self.length {
                    *arc = self.propose(walker).inspect(|&arc| self.targets.prefetch(arc));
                }
            }
            let mut arcs = arcs.iter();
            walkers.retain_mut(|walker| {
                let Some(&Some(arc)) = arcs.next() else { return false };
                walker.proposed = self.targets[arc];
                self.spans.prefetch(walker.proposed.wrapping_sub(self.own.start) as usize);
                if !self.is_here(walker) {
                    leaving.push(*walker);
                }
                self.is_here(walker)
            });
        }
        (visits, leaving)
    }

    #[inline(always)]
    fn span(&self, number: u32) -> Span {
        self.spans[(number - self.own.start) as usize]
    }

    fn accepts(&self, walker: &mut Walker, next: u32) -> bool {
        let is_near = || self.parts.row(walker.last).binary_search(&(next - self.own.start)).is_ok();
        let draw = walker.random.share() * self.away.max(1.0);
        walker.last == NONE
            || next == walker.last
            || draw < self.away.min(1.0)
            || draw < if is_near() { 1.0 } else { self.away }
    }

    /// An arc that leads on, if any does. The edge back gets its exact share, and each other the most that it may have.
    #[inline(always)]
    fn propose(&self, walker: &mut Walker) -> Option<usize> {
        let Span { start, len, .. } = self.span(walker.here);
        let end = start + len as usize;
        if start == end {
            return None;
        }
        if self.sums.is_empty() && !self.is_biased {
            return Some(start + ((walker.random.share() * f64::from(len)) as u32).min(len - 1) as usize);
        }
        let (targets, sums) = (&self.targets[start..end], self.sums.get(start..end));
        let before = |at: usize| if at == 0 { 0.0 } else { sums.map_or(at as f64, |sums| sums[at - 1]) };
        let at_sum = |sum: f64| {
            sums.map_or(sum as usize, |sums| sums.partition_point(|&other| other <= sum)).min(end - start - 1)
        };
        let (total, draw) = (before(end - start), walker.random.share());
        let last = (self.is_biased && walker.last != NONE).then(|| self.ordinals.get(walker.last)).flatten();
        let at = match last.and_then(|last| targets.binary_search_by_key(last, |&to| self.ordinals[to]).ok()) {
            Some(back) => {
                let (weight, most) = (before(back + 1) - before(back), self.away.max(1.0));
                let others = (total - weight) * most;
                match draw * (others + weight * self.back) {
                    sum if sum >= others => back,
                    sum if sum / most < before(back) => at_sum(sum / most),
                    sum => at_sum(sum / most + weight),
                }
            }
            None => at_sum(draw * total),
        };
        Some(start + at)
    }
}
