//! The communities that `start_from` gives the first level.

use gemel_engine::{Adjacency, Array, Job, Stop};

use crate::common::{labels, rank_starts};

/// By vertex number: the name of the first vertex with the same value, or the vertex's own where that is null.
pub fn communities(job: &Job, rows: &Adjacency, property: &str) -> Result<Array<u32>, Stop> {
    let (groups, own) = (job.property_groups(property)?, rows.own());
    let first = if rows.mirrors().is_whole() { own.start } else { rank_starts(job, own.len())?[job.rank()] };
    let (labels, homes) = labels::number_own_labels(job, &groups.labels, groups.values.len())?;
    let mut firsts = job.array::<u32>(homes.limit())?;
    firsts.fill(u32::MAX);
    for (&label, name) in labels.iter().zip(first..) {
        firsts.get_mut(label as usize).into_iter().for_each(|least| *least = name.min(*least));
    }
    homes.merge(job, &mut firsts, u32::min)?;
    homes.share(job, &mut firsts)?;
    job.mirrored(rows.mirrors(), |at| firsts.get(labels[at as usize] as usize).copied().unwrap_or(first + at))
}
