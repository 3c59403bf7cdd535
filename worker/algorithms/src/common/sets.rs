//! Connected sets of vertices, over some of the edges of an undirected graph.

use gemel_engine::{Adjacency, Array, Column, Job, Ordinal, Stop};

use super::labels::deal_out;
use super::parallel::in_pieces;

/// Pieces that a rank takes up before it tells the others which sets it has joined.
const ROUND_PIECES: usize = 32;
/// The rounds in which labels only cross one edge between ranks, which is cheaper and mostly enough.
const PLAIN_ROUNDS: usize = 4;

/// Disjoint sets of all numbers, on every rank, in which the ends of each edge that `joins` are together. It is asked
/// once for each edge, with the higher number first.
pub fn joined_by(job: &Job, rows: &Adjacency, joins: impl Fn(u32, u32) -> bool + Sync) -> Result<Array<u32>, Stop> {
    let (mut forest, pieces, mut threads) =
        (job.array::<u32>(rows.limit())?, rows.pieces(job), job.per_thread(|| Ok(()))?);
    let (sets, mut rounds, is_alone) = (forest.disjoint_sets(), pieces.chunks(ROUND_PIECES), job.ranks() == 1);
    while job.reduce(rounds.len() as u64)? > 0 {
        let joined = job.parallel(&mut threads, rounds.next().unwrap_or_default(), |(), piece| {
            let mut joined = Vec::new();
            for vertex in piece.clone() {
                for &other in rows.row(vertex).iter().take_while(|&&other| other < vertex) {
                    if joins(vertex, other) && sets.join(vertex, other) && !is_alone {
                        joined.push([vertex, other]);
                    }
                }
            }
            joined
        })?;
        job.gather(&joined.concat())?.into_iter().for_each(|[a, b]| _ = sets.join(a, b));
    }
    Ok(forest)
}

/// For each of this rank's vertices, the smallest one of its set, which may be found from compact rows too. `joins` must
/// give the same for both directions of an edge.
pub fn smallest_members(
    job: &Job,
    rows: &Adjacency,
    joins: impl Fn(u32, u32) -> bool + Sync,
) -> Result<Column<Ordinal>, Stop> {
    let (own, mut forest) = (rows.own(), job.array::<u32>(rows.limit())?);
    let sets = forest.disjoint_sets();
    job.parallel(&mut job.per_thread(|| Ok(()))?, rows.pieces(job), |(), piece| {
        for vertex in piece {
            let others = rows.row(vertex).iter().filter(|other| !(vertex..own.end).contains(other));
            others.filter(|&&other| joins(vertex, other)).for_each(|&other| _ = sets.join(vertex, other));
        }
    })?;
    let (mut smallest, mut labels) = (job.array::<Ordinal>(rows.limit())?, job.array::<Ordinal>(rows.limit())?);
    smallest.fill(Ordinal::MAX);
    for vertex in own.clone() {
        let known = &mut smallest[sets.least(vertex) as usize];
        *known = rows.ordinal(vertex).min(*known);
    }
    let (places, mut round) = (own.start as usize..own.end as usize, 0);
    // The sets that touch another rank, each with its first label.
    let mirrors = || (0..job.ranks()).filter(|&rank| rank != job.rank()).flat_map(|rank| rows.numbers_of(rank));
    let mut border = job.list()?;
    for set in mirrors().map(|mirror| sets.least(mirror)) {
        let first = smallest[set as usize];
        if first != Ordinal::MAX && std::mem::replace(&mut labels[set as usize], 1) == 0 {
            border.extend(&[[set, first]])?;
        }
    }
    loop {
        in_pieces(job, &mut labels[places.clone()], |first, piece| {
            for (label, vertex) in piece.iter_mut().zip(own.start + first as u32..) {
                *label = smallest[sets.least(vertex) as usize];
            }
        })?;
        rows.mirrors().share(job, &mut labels)?;
        let (mut lowered, mut before) = (0, job.array::<Ordinal>(border.len())?);
        before.iter_mut().zip(border.iter()).for_each(|(label, &[set, _])| *label = smallest[set as usize]);
        for mirror in mirrors() {
            let (known, label) = (&mut smallest[sets.least(mirror) as usize], labels[mirror as usize]);
            // A set that has none of this rank's vertices does not matter here.
            if label < *known && *known != Ordinal::MAX {
                (*known, lowered) = (label, lowered + 1);
            }
        }
        if job.reduce::<u64>(lowered)? == 0 {
            return job.column_of(&labels[places]);
        }
        round += 1;
        if round >= PLAIN_ROUNDS {
            take_short_cuts(job, &border, &before, &mut smallest)?;
        }
    }
}

/// Passes each set's label on to all that had the same one `before`, and to those that had the set's first one. So a long
/// chain of sets takes few rounds, after Zhang, Azad and Hu, "FastSV: A Distributed-Memory Connected Component Algorithm with
/// Fast Convergence".
fn take_short_cuts(job: &Job, border: &[[u32; 2]], before: &[Ordinal], smallest: &mut [Ordinal]) -> Result<(), Stop> {
    let mut numbers = job.array::<u32>(2 * border.len())?;
    let sets = || border.iter().flat_map(|&[set, _]| [set as usize; 2]);
    let labels = border.iter().zip(before).flat_map(|(&[_, first], &before)| [first, before]);
    numbers.iter_mut().zip(labels).for_each(|(number, label)| *number = label);
    let mirrors = deal_out(job, &mut numbers, job.vertex_count() as usize)?;
    // Inverted, so that zero stands for none.
    let mut offers = job.array::<u32>(mirrors.limit())?;
    sets().zip(numbers.iter()).for_each(|(set, &at)| offers[at as usize] = offers[at as usize].max(!smallest[set]));
    mirrors.merge(job, &mut offers, u32::max)?;
    mirrors.share(job, &mut offers)?;
    sets().zip(numbers.iter()).for_each(|(set, &at)| smallest[set] = smallest[set].min(!offers[at as usize]));
    Ok(())
}
