//! Similarity of vertices by the out-neighbours that they share, loops ignored. If two have a and b of them, and c in
//! common, the metrics are c / (a + b − c) (`jaccard`), c / min(a, b) (`overlap`), c / √(ab) (`cosine`), c itself
//! (`common`), and the sum over the shared ones of 1 / ln(in-degree) (`adamic-adar`).
//!
//! For a few sources at a time, all ranks learn the neighbours. Each then goes back from those to its own vertices, and
//! offers the best. So a hub costs time, but no memory.

use bytemuck::{Pod, Zeroable};
use gemel_engine::{
    Algorithm, Answer, Job, List, Ordinal, Parameter, RowParts, Scratch, Settings, Stop, View, prefetch,
};

use crate::common::edges::{self, Edge};
use crate::common::intersect::intersect;

const METRICS: &[&str] = &["jaccard", "overlap", "cosine", "common", "adamic-adar"];
/// A round has about this many rows to offer, and at most this many sources.
const ROUND_ROWS: usize = 1 << 17;
const ROUND_SOURCES: usize = 1 << 13;

pub fn algorithm() -> Algorithm {
    Algorithm::new("similarity", "Find the vertices that share most neighbours", &["score"], run)
        .keyed_by(edges::KEYS)
        .with(Parameter::choice("metric", "How shared neighbours are scored", METRICS).default("jaccard"))
        .with(Parameter::vertices("sources", "Compare only these with the others"))
        .with(Parameter::integer("per_vertex", "List this many others for each", 1..=u32::MAX.into()).default(10))
        .with(Parameter::flag("unlinked", "Leave out a vertex's own out-neighbours").excludes("pairs"))
        .with(Parameter::pairs("pairs", "Score just these pairs, in their order").excludes("sources"))
        .for_small_questions()
        .needing(|share| {
            let sources =
                Some(share.settings.count("sources") as u64).filter(|&named| named > 0).unwrap_or(share.vertices);
            let each = (share.settings.integer("per_vertex").unwrap_or(0) as u64).min(share.all_vertices);
            let rows = if share.settings.has("pairs") { share.settings.count("pairs") as u64 } else { sources * each };
            edges::bytes(rows) + 8 * share.threads_with_arrays() * share.vertices
        })
}

#[derive(Clone, Copy, PartialEq)]
enum Metric {
    Jaccard,
    Overlap,
    Cosine,
    Common,
    AdamicAdar,
}

#[derive(Clone, Copy)]
struct Scorer<'a> {
    out: RowParts<'a>,
    into: RowParts<'a>,
    metric: Metric,
}

/// An out-neighbour of one of a round's sources.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Neighbour {
    source: u32,
    number: u32,
    worth: f64,
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    use Metric::*;
    let chosen = settings.choice("metric")?;
    let metric =
        [Jaccard, Overlap, Cosine, Common, AdamicAdar][METRICS.iter().position(|&name| name == chosen).unwrap_or(0)];
    let scorer = Scorer { out: job.row_parts(View::Out)?, into: job.row_parts(View::In)?, metric };
    if settings.has("pairs") {
        return edges::answer(job, &scorer.pairs(job, settings.pairs("pairs"))?, &[edges::REAL]);
    }
    let most = (settings.integer("per_vertex")? as u64).min(job.vertex_count()) as usize;
    let named = Some(settings.vertices("sources")).filter(|named| !named.is_empty());
    let (count, mut found) = (named.map_or(job.vertex_count() as usize, <[_]>::len), job.list()?);
    let (mut tallies, size) = (Vec::new(), (ROUND_ROWS / most).clamp(1, ROUND_SOURCES));
    for first in (0..count).step_by(size) {
        let round = (first..count.min(first + size)).map(|at| named.map_or(at as Ordinal, |named| named[at]));
        let offers = scorer.offers(
            job,
            &round.collect::<Vec<_>>(),
            most,
            settings.flag("unlinked"),
            (&mut tallies, count.div_ceil(size) as u64),
        )?;
        let offers =
            if job.ranks() > 1 { job.sort_by_vertex(offers, |edge| (edge.ends[0], rank(edge)))? } else { offers };
        offers
            .chunk_by(|a, b| a.ends[0] == b.ends[0])
            .try_for_each(|same| found.extend(&same[..same.len().min(most)]))?;
        job.report_progress((first + size).min(count) as f64 / count as f64, "");
    }
    edges::answer(job, &found, &[edges::REAL])
}

/// The best first, and ties in id order.
fn rank(edge: &Edge) -> (u64, Ordinal) {
    (!edge.value.to_bits(), edge.ends[1])
}

impl Scorer<'_> {
    /// What the vertex at `place` adds as a shared neighbour. It is rounded so that sums do not depend on their order.
    fn worth(&self, place: u32) -> f64 {
        const GRID: f64 = (1u64 << 40) as f64;
        match self.metric {
            Metric::AdamicAdar => (GRID / f64::from(self.into.other_neighbours(place).max(2)).ln()).round() / GRID,
            _ => 1.0,
        }
    }

    #[inline(always)]
    fn score(&self, shared: f64, a: f64, b: f64) -> f64 {
        match self.metric {
            Metric::Jaccard => shared / (a + b - shared),
            Metric::Overlap => shared / a.min(b),
            Metric::Cosine => (shared * shared / (a * b)).sqrt(),
            Metric::Common | Metric::AdamicAdar => shared,
        }
    }

    /// The places of a vertex's out-neighbours on this rank.
    fn neighbours(&self, number: u32) -> impl Iterator<Item = u32> {
        self.out.row(number).iter().copied().filter(move |place| self.out.own().start + place != number)
    }

    /// A vertex's out-neighbours if this rank owns it, and otherwise 0.
    fn owned_degree(&self, number: u32) -> f64 {
        let own = self.out.own();
        if own.contains(&number) { self.out.other_neighbours(number - own.start).into() } else { 0.0 }
    }

    fn pairs(&self, job: &Job, pairs: &[[Ordinal; 2]]) -> Result<Vec<Edge>, Stop> {
        let (numbers, first) = (job.numbers(pairs.as_flattened())?, self.out.own().start);
        let parts =
            job.parallel(&mut job.per_thread(|| Ok(()))?, numbers.as_chunks::<2>().0.chunks(64), |(), pairs| {
                // All rows of the piece are fetched first, so that the waits for memory overlap.
                let rows: Vec<_> = pairs.iter().map(|pair| pair.map(|number| self.out.row(number))).collect();
                rows.as_flattened().iter().for_each(|row| prefetch(row, 0));
                let part = |(&[a, b], [of_a, of_b]): (&[u32; 2], [&[u32]; 2])| {
                    let mut shared = 0.0;
                    intersect(of_a, of_b, |at, _| {
                        shared += if [a, b].contains(&(first + of_a[at])) { 0.0 } else { self.worth(of_a[at]) }
                    });
                    [shared, self.owned_degree(a), self.owned_degree(b)]
                };
                pairs.iter().zip(rows).map(part).collect::<Vec<_>>()
            })?;
        let mut sums = parts.concat();
        job.merge(sums.as_flattened_mut(), |a, b| a + b)?;
        let edge = |(&ends, [shared, a, b]): (_, [f64; 3])| Edge {
            ends,
            value: if shared > 0.0 { self.score(shared, a, b) } else { 0.0 },
        };
        Ok(pairs.iter().zip(sums).map(edge).filter(|_| job.rank() == 0).collect())
    }

    /// For each of `sources` in turn, the `most` best of this rank's vertices.
    fn offers(
        &self,
        job: &Job,
        sources: &[Ordinal],
        most: usize,
        unlinked: bool,
        (tallies, rounds): (&mut Vec<Tally>, u64),
    ) -> Result<List<Edge>, Stop> {
        let (numbers, own) = (job.numbers(sources)?, self.out.own());
        let of_source = |(&number, source)| {
            self.neighbours(number).map(move |place| Neighbour {
                source,
                number: own.start + place,
                worth: self.worth(place),
            })
        };
        let mut neighbours = job.gather(&numbers.iter().zip(0..).flat_map(of_source).collect::<Vec<_>>())?;
        neighbours.sort_by_key(|neighbour| neighbour.source);
        let arcs = neighbours.iter().map(|neighbour| self.into.row(neighbour.number).len()).sum::<usize>();
        for _ in tallies.len()..sources.len().min(job.per_thread(|| Ok(()))?.len()) {
            tallies.push(Tally { sums: job.scratch(own.len(), arcs as u64 * rounds)?, touched: Vec::new() });
        }
        let rows: Vec<&[Neighbour]> = neighbours.chunk_by(|a, b| a.source == b.source).collect();
        let size = rows.len() / (16 * tallies.len()) + 1;
        let lists = job.parallel(tallies, rows.chunks(size), |tally, rows| {
            let mut offers = Vec::new();
            for row in rows {
                let (at, mut best, mut bar) = (row[0].source as usize, Vec::new(), 0.0);
                tally.add_up(
                    row.iter().map(|neighbour| (self.into.row(neighbour.number), neighbour)),
                    own.start,
                    |place, shared| {
                        let value = self.score(shared, row.len() as f64, self.out.other_neighbours(place).into());
                        let is_linked = || self.out.row(numbers[at]).binary_search(&place).is_ok();
                        if value >= bar && own.start + place != numbers[at] && !(unlinked && is_linked()) {
                            best.push(Edge { ends: [sources[at], self.out.ordinal(place)], value });
                            if best.len() >= 2 * most + 32 {
                                bar = best.select_nth_unstable_by_key(most - 1, rank).1.value;
                                best.truncate(most);
                            }
                        }
                    },
                );
                best.sort_unstable_by_key(rank);
                offers.extend(best.into_iter().take(most));
            }
            offers
        })?;
        job.end_step(if job.rank() == 0 { sources.len() as u64 } else { 0 }, arcs as u64)?;
        let mut offers = job.list()?;
        lists.iter().try_for_each(|list| offers.extend(list)).map(|()| offers)
    }
}

/// Adds up what one source shares with each vertex.
struct Tally {
    /// By place; zero between sources.
    sums: Scratch<f64>,
    touched: Vec<u32>,
}

impl Tally {
    /// Each of `rows` has the places that lead to a neighbour. `first` is the number of place 0.
    #[inline(always)]
    fn add_up<'r>(
        &mut self,
        rows: impl Iterator<Item = (&'r [u32], &'r Neighbour)>,
        first: u32,
        mut take: impl FnMut(u32, f64),
    ) {
        let mut count = 0;
        for (row, to) in rows {
            self.touched.resize(self.touched.len().max(count + row.len()), 0);
            for &place in row.iter().filter(|&place| first + place != to.number) {
                self.touched[count] = place;
                let sum = self.sums.get_mut(place);
                count += usize::from(*sum == 0.0);
                *sum += to.worth;
            }
        }
        self.touched[..count].iter().for_each(|&place| take(place, self.sums.take(place)));
    }
}
