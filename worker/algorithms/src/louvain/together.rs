//! Goes on from a level whose communities span ranks, and were kept in a [ledger](super::ledger).

use bytemuck::Pod;

use gemel_engine::{Array, Job, Stop};

use super::coarse::Coarse;
use super::level::{Level, exceeds_a_share};
use super::moving::Communities;

/// The next level, by whose numbers the communities that were `found` then go. Where they `start` is given by vertex `below`,
/// and is left by community. Ranks know all of that level's vertices once it is as small as a rank's share of the graph.
pub fn coarsen(
    job: &Job,
    (below, degrees): (&impl Level, &[f64]),
    found: &mut Communities,
    start: &mut Option<Array<u32>>,
) -> Result<Coarse, Stop> {
    let mut level = Coarse::new(job, below, found, None)?;
    if exceeds_a_share(job, found.count) {
        level.leave_out_strangers(job, &mut found.of_vertex)?;
    }
    let own = below.own().start as usize..below.own().end as usize;
    let members = &found.of_vertex[own.clone()];
    found.volumes = by_community(job, &level, (members, &degrees[own.clone()]), |a, b| a + b)?;
    if let Some(start) = start {
        *start = by_community(job, &level, (members, &start[own]), u32::max)?;
    }
    found.count = level.limit();
    Ok(level)
}

/// For each vertex that this rank knows of `level`, the merged `values` that all ranks have for its `members`.
fn by_community<T: Pod>(
    job: &Job,
    level: &Coarse,
    (members, values): (&[u32], &[T]),
    merge: fn(T, T) -> T,
) -> Result<Array<T>, Stop> {
    let mut merged = job.array::<T>(level.limit())?;
    for (&community, &value) in members.iter().zip(values) {
        merged.get_mut(community as usize).into_iter().for_each(|cell| *cell = merge(*cell, value));
    }
    match level.mirrors() {
        Some(mirrors) => mirrors.merge(job, &mut merged, merge).and_then(|()| mirrors.share(job, &mut merged))?,
        None => job.merge(&mut merged, merge)?,
    }
    Ok(merged)
}
