//! Connected sets of vertices, over some of the edges of an undirected graph.

use gemel_engine::{Adjacency, Array, Job, Stop};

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
