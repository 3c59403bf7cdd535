//! Connected sets of vertices, over some of the edges of an undirected graph.

use gemel_engine::{Adjacency, Array, Column, Job, Ordinal, Stop};

use super::parallel::in_pieces;

/// Pieces that a rank takes up before it tells the others which sets it has joined.
const ROUND_PIECES: usize = 32;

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

/// For each of this rank's vertices, the smallest one of its set, which may be found from compact rows too. It takes an
/// exchange for each time that the way there crosses between ranks.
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
    let places = own.start as usize..own.end as usize;
    loop {
        in_pieces(job, &mut labels[places.clone()], |first, piece| {
            for (label, vertex) in piece.iter_mut().zip(own.start + first as u32..) {
                *label = smallest[sets.least(vertex) as usize];
            }
        })?;
        rows.mirrors().share(job, &mut labels)?;
        let mut lowered = 0;
        for mirror in (0..own.start).chain(own.end..rows.limit() as u32) {
            let (known, label) = (&mut smallest[sets.least(mirror) as usize], labels[mirror as usize]);
            // A set that has none of this rank's vertices does not matter here.
            if label < *known && *known != Ordinal::MAX {
                (*known, lowered) = (label, lowered + 1);
            }
        }
        if job.reduce::<u64>(lowered)? == 0 {
            return job.column_of(&labels[places]);
        }
    }
}
