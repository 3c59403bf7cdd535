//! Goes on from a level at which each rank has merged only its own vertices, and so keeps its own communities.

use std::ops::Range;

use gemel_engine::{Array, Job, Mirrors, Stop};

use super::choosing::NONE;
use super::level::{Level, exceeds_a_share};
use super::moving::Communities;
use crate::common::rank_starts;

/// A rank's vertices at the next level.
pub struct Owned {
    pub own: Range<u32>,
    /// Unless every rank knows all of them.
    pub mirrors: Option<Mirrors>,
    /// False once the ranks' own vertices hardly merge any more.
    pub stays_apart: bool,
}

/// Gives the communities that this rank `found`, those of its `mirrors`, and where they `start` the next level's numbers.
/// Ranks know all of that level's vertices once it is as small as a rank's share of the graph.
pub fn renumber(
    job: &Job,
    (level, mirrors): (&impl Level, &Mirrors),
    found: &mut Communities,
    start: &mut Option<Array<u32>>,
) -> Result<Owned, Stop> {
    let (count, starts) = (found.count, rank_starts(job, found.count)?);
    let (first, total) = (starts[job.rank()], starts[job.ranks()]);
    found.of_vertex.iter_mut().filter(|community| **community != NONE).for_each(|community| *community += first);
    mirrors.share(job, &mut found.of_vertex)?;

    let stays_apart = 5 * u64::from(total) < 4 * job.reduce(level.own().len() as u64)?;
    let mirrors = exceeds_a_share(job, total as usize).then(|| job.mirrors(count, &mut found.of_vertex)).transpose()?;
    let (own, limit) = match &mirrors {
        Some(mirrors) => (mirrors.own(), mirrors.limit()),
        None => (first..first + count as u32, total as usize),
    };

    let mut volumes = job.array(limit)?;
    volumes[own.start as usize..][..count].copy_from_slice(&found.volumes[..count]);
    match &mirrors {
        Some(mirrors) => mirrors.share(job, &mut volumes)?,
        None => job.share(&mut volumes, own.clone())?,
    }
    if let Some(start) = start {
        let (mut all, first_name) = (job.array::<u32>(limit)?, if stays_apart { own.start } else { first });
        for (community, vertex) in all.iter_mut().zip(0u32..) {
            *community = start.get(vertex.wrapping_sub(own.start) as usize).map_or(vertex, |given| first_name + given);
        }
        if mirrors.is_none() {
            job.share(&mut all, own.clone())?;
        }
        *start = all;
    }
    // Even if none has merged here, vertices of different ranks have yet to meet.
    (found.count, found.volumes, found.merged_any) = (limit, volumes, true);
    Ok(Owned { own, mirrors, stays_apart })
}
