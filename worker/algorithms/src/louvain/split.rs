//! Splits communities into their connected parts. A vertex that moves away may have been the only link.

use gemel_engine::{Adjacency, Array, Column, Job, Ordinal, Stop};

use super::choosing::NONE;
use crate::common::{labels, parallel, sets};

/// Labels this rank's vertices with the smallest vertex of their part. Also gives the share of the weight that would lie
/// within parts if the edges were random.
pub fn into_connected_parts(
    job: &Job,
    rows: &Adjacency,
    mut communities: Array<u32>,
    (degrees, total): (&[f64], f64),
) -> Result<(Column<Ordinal>, f64), Stop> {
    let own = rows.own().start as usize..rows.own().end as usize;
    let of = &*communities;
    let joins = |a: u32, b: u32| of[a as usize] == of[b as usize] && of[a as usize] != NONE;
    let squares = |volumes: &[f64]| -> f64 {
        volumes.iter().filter(|&&volume| volume > 0.0).map(|volume| (volume / total).powi(2)).sum()
    };
    if rows.mirrors().is_whole() {
        let mut forest = sets::joined_by(job, rows, joins)?;
        let parts = forest.disjoint_sets();
        parallel::in_pieces(job, &mut communities, |first, piece| {
            piece.iter_mut().zip(first as u32..).for_each(|(community, vertex)| *community = parts.least(vertex));
        })?;
        drop(forest);
        let expected = squares(&volumes(job, &communities, degrees, rows.limit())?);
        let mut labels = job.column_of(&communities[own])?;
        labels::by_smallest_member(job, &mut labels, rows.limit())?;
        return Ok((labels, expected));
    }
    let labels = sets::smallest_members(job, rows, joins)?;
    let (numbers, mirrors) = labels::number_own_labels(job, &labels, job.vertex_count() as usize)?;
    let mut volumes = volumes(job, &numbers, &degrees[own], mirrors.limit())?;
    mirrors.merge(job, &mut volumes, |a, b| a + b)?;
    Ok((labels, job.reduce(squares(&volumes[mirrors.own().start as usize..mirrors.own().end as usize]))?))
}

fn volumes(job: &Job, parts: &[u32], degrees: &[f64], limit: usize) -> Result<Array<f64>, Stop> {
    let mut volumes = job.array::<f64>(limit)?;
    parts.iter().zip(degrees).for_each(|(&part, degree)| volumes[part as usize] += degree);
    Ok(volumes)
}
