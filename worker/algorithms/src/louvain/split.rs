//! Splits communities into their connected parts. A vertex that moves away may have been the only link.

use gemel_engine::{Adjacency, Array, Job, Stop};

use super::moving::NONE;
use crate::common::{parallel, sets};

/// Replaces each vertex's community by the least number in its part.
pub fn into_connected_parts(job: &Job, rows: &Adjacency, communities: &mut Array<u32>) -> Result<(), Stop> {
    let of = &**communities;
    let mut forest = sets::joined_by(job, rows, |a, b| of[a as usize] == of[b as usize] && of[a as usize] != NONE)?;
    let parts = forest.disjoint_sets();
    parallel::in_pieces(job, communities, |first, piece| {
        piece.iter_mut().zip(first as u32..).for_each(|(community, vertex)| *community = parts.least(vertex));
    })
    .map(drop)
}
