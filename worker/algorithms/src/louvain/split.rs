//! Splits communities into their connected parts. A vertex that moves away may have been the only link.

use gemel_engine::{Adjacency, Array, Job, Stop};

use super::level::PIECE_VERTICES;
use super::moving::NONE;

/// Pieces that a rank takes up before it tells the others which parts it has joined.
const ROUND_PIECES: usize = 32;

/// Replaces each vertex's community by the least number in its part.
pub fn into_connected_parts(job: &Job, rows: &Adjacency, communities: &mut Array<u32>) -> Result<(), Stop> {
    let (mut forest, pieces, mut threads) =
        (job.array::<u32>(rows.limit())?, rows.pieces(job), job.per_thread(|| Ok(()))?);
    let (parts, mut rounds, is_alone) = (forest.disjoint_sets(), pieces.chunks(ROUND_PIECES), job.ranks() == 1);
    while job.reduce(rounds.len() as u64)? > 0 {
        let joined = job.parallel(&mut threads, rounds.next().unwrap_or_default(), |(), piece| {
            let (communities, mut joined) = (&**communities, Vec::new());
            for vertex in piece.clone().filter(|&vertex| communities[vertex as usize] != NONE) {
                for &other in rows.row(vertex).iter().take_while(|&&other| other < vertex) {
                    if communities[other as usize] == communities[vertex as usize]
                        && parts.join(vertex, other)
                        && !is_alone
                    {
                        joined.push([vertex, other]);
                    }
                }
            }
            joined
        })?;
        job.gather(&joined.concat())?.into_iter().for_each(|[a, b]| _ = parts.join(a, b));
    }
    job.parallel(
        &mut threads,
        communities.chunks_mut(PIECE_VERTICES).zip((0..).step_by(PIECE_VERTICES)),
        |(), (piece, first)| {
            piece.iter_mut().zip(first..).for_each(|(community, vertex)| *community = parts.least(vertex));
        },
    )?;
    Ok(())
}
