//! Label propagation, as LDBC Graphalytics defines it. Every vertex starts as its own label. In each iteration all
//! at once take the commonest label among their neighbours, the smallest if there are several. A neighbour in both
//! directions counts twice, and loops are ignored.

use std::ops::Range;

use gemel_engine::{Adjacency, Algorithm, Answer, Job, Ordinal, Parameter, Scratch, Settings, Stop};

use crate::common::{adjacency_bytes, undirected_arcs};

pub fn algorithm() -> Algorithm {
    Algorithm::new("cdlp", "Find communities by label propagation", &["community"], run)
        .with(Parameter::integer("iterations", "The number of rounds", 0..=u32::MAX.into()).default(10))
        .needing(|share| {
            let tally = share.all_vertices.min(2 * (share.vertices + undirected_arcs(share)));
            adjacency_bytes(share)
                + 8 * share.known_vertices()
                + 4 * share.threads_with_arrays() * tally
                + 4 * share.vertices
        })
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let (iterations, directed) = (settings.integer("iterations")? as u64, job.is_directed());
    let mut converged = false;
    let labels = job.undirected(false, |job| {
        let rows = job.compact_adjacency(directed)?;
        let (own, pieces) = (rows.own(), rows.pieces(job));
        let (mut labels, mut next) = (job.array(rows.limit())?, job.array(rows.limit())?);
        own.clone().for_each(|vertex| labels[vertex as usize] = rows.ordinal(vertex));
        let arcs = own.clone().map(|vertex| rows.row(vertex).len() as u64).sum();
        let mut ballots = job.per_thread(|| {
            Ok(Ballot { votes: job.scratch(job.vertex_count() as usize, arcs)?, cast: Vec::new(), counts: Vec::new() })
        })?;
        for iteration in 1..=iterations {
            rows.mirrors().share(job, &mut labels)?;
            let mut rest = &mut next[own.start as usize..];
            let parts = pieces.iter().filter_map(|piece| Some((piece.clone(), rest.split_off_mut(..piece.len())?)));
            let changed = job.parallel(&mut ballots, parts, |ballot, (piece, next)| {
                let tally = if directed { Ballot::elect::<true> } else { Ballot::elect::<false> };
                tally(ballot, &rows, piece.clone(), (&labels, next), iteration == 1);
                *next != labels[piece.start as usize..piece.end as usize]
            })?;
            std::mem::swap(&mut labels, &mut next);
            job.report_progress(iteration as f64 / iterations as f64, "");
            job.end_step(own.len() as u64, arcs)?;
            converged = job.reduce(u64::from(changed.contains(&true)))? == 0;
            if converged {
                break;
            }
        }
        job.column_of(&labels[own.start as usize..own.end as usize])
    })?;
    Ok(job.groups("communities", labels)?.with_iterations(iterations, converged))
}

/// Up to this many votes are compared with each other, which needs no tally.
const FEW_VOTES: usize = 4;

struct Ballot {
    /// By label; all zero between elections.
    votes: Scratch<u32>,
    /// Each neighbour's label, and in a directed graph how often it counts.
    cast: Vec<Ordinal>,
    counts: Vec<u32>,
}

/// The votes above the inverted label, so that the greatest number wins.
#[inline(always)]
fn standing(label: Ordinal, votes: u32) -> u64 {
    u64::from(votes) << 32 | u64::from(!label)
}

impl Ballot {
    /// Replaces `next`, which holds the labels of the iteration before `labels`, by those of the one after.
    #[inline(never)]
    fn elect<const DIRECTED: bool>(
        &mut self,
        rows: &Adjacency,
        vertices: Range<u32>,
        (labels, next): (&[Ordinal], &mut [Ordinal]),
        all_differ: bool,
    ) {
        for (vertex, next) in vertices.zip(next) {
            let (row, is_plain) = (rows.row(vertex), !DIRECTED && !rows.has_loop(vertex));
            *next = match *row {
                [] => labels[vertex as usize],
                [only] => labels[only as usize],
                _ if is_plain && row.len() <= FEW_VOTES => among_few(row, labels),
                // Labels soon stand still or swap back and forth. One that outweighs all others wins without a tally.
                _ if !all_differ && outweighs(*next, row, labels, is_plain) => *next,
                _ => {
                    self.cast.clear();
                    self.cast.extend(row.iter().map(|&neighbour| labels[neighbour as usize]));
                    if !is_plain {
                        self.counts.clear();
                        let count = |(neighbour, weight): (u32, f64)| {
                            u32::from(neighbour != vertex) * (1 + u32::from(weight > 1.0))
                        };
                        self.counts.extend(rows.weighted_row(vertex).map(count));
                    }
                    let cast = self.cast.iter().copied();
                    match is_plain {
                        true => commonest(&mut self.votes, cast.map(|label| (label, 1)), all_differ),
                        false => commonest(&mut self.votes, cast.zip(self.counts.iter().copied()), all_differ),
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn among_few(row: &[u32], labels: &[Ordinal]) -> Ordinal {
    let cast: [_; FEW_VOTES] = std::array::from_fn(|at| labels[row[at.min(row.len() - 1)] as usize]);
    let votes = |label: Ordinal| (0..FEW_VOTES).map(|at| u32::from((cast[at] == label) & (at < row.len()))).sum();
    !(cast.iter().fold(0, |best, &label| best.max(standing(label, votes(label)))) as u32)
}

/// Whether `label` is sure of a majority. Unless the row `is_plain`, one of its own may be a loop, and any other count twice.
#[inline(always)]
fn outweighs(label: Ordinal, row: &[u32], labels: &[Ordinal], is_plain: bool) -> bool {
    let ayes = row.iter().filter(|&&neighbour| labels[neighbour as usize] == label).count();
    if is_plain { 2 * ayes > row.len() } else { ayes > 1 + 2 * (row.len() - ayes) }
}

#[inline(always)]
fn commonest(
    votes: &mut Scratch<u32>,
    cast: impl Iterator<Item = (Ordinal, u32)> + Clone,
    all_differ: bool,
) -> Ordinal {
    if all_differ {
        return !(cast.fold(0, |best, (label, count)| best.max(standing(label, count))) as u32);
    }
    let mut best = 0;
    for (label, count) in cast.clone() {
        let votes = votes.get_mut(label);
        *votes += count;
        best = best.max(standing(label, *votes));
    }
    cast.for_each(|(label, _)| _ = votes.take(label));
    !(best as u32)
}
