//! The communities that `start_from` gives the first level.

use gemel_engine::{Adjacency, Array, Groups, Job, Stop};

/// By vertex number, on every rank: the first vertex with the same value, or the vertex itself where that is null.
pub fn communities(job: &Job, rows: &Adjacency, property: &str) -> Result<Array<u32>, Stop> {
    let groups = job.property_groups(property)?;
    let mut communities = job.array::<u32>(rows.limit())?;
    communities.fill(Groups::NULL);
    let own = rows.own();
    communities[own.start as usize..own.end as usize].copy_from_slice(job.values(&groups.labels)?);
    job.share(&mut communities, own)?;
    let mut firsts = job.array::<u32>(groups.values.len())?;
    firsts.fill(Groups::NULL);
    for (community, vertex) in communities.iter_mut().zip(0..) {
        *community = firsts.get_mut(*community as usize).map_or(vertex, |first| {
            *first = vertex.min(*first);
            *first
        });
    }
    Ok(communities)
}
