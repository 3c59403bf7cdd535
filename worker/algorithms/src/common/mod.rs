//! What several algorithms share.

pub mod dependencies;
pub mod edges;
pub mod intersect;
pub mod iteration;
pub mod known;
pub mod labels;
pub mod nearness;
pub mod parallel;
pub mod path_count;
pub mod random;
pub mod search;
pub mod sets;
pub mod sources;

use gemel_engine::{Adjacency, Job, Parameter, Settings, Share, Stop};

/// Each rank's first number and then the total, if they number their items in turn and this one has `own`.
pub fn rank_starts(job: &Job, own: usize) -> Result<Vec<u32>, Stop> {
    let counts = job.gather(&[own as u32])?.into_iter().chain([0]);
    Ok(counts.scan(0, |next, count| Some(std::mem::replace(next, *next + count))).collect())
}

pub fn weighted_parameter() -> Parameter {
    Parameter::flag("weighted", "Use the edges' weights")
}

/// Whether to read weights: they were asked for, and the graph has some. Negative ones are then refused.
pub fn uses_weights(job: &Job, settings: &Settings) -> Result<bool, Stop> {
    let weighted = settings.flag("weighted") && job.is_weighted();
    if weighted {
        job.refuse_negative_weights()?;
    }
    Ok(weighted)
}

/// [`uses_weights`], where they are lengths that must be above 0.
pub fn uses_lengths(job: &Job, settings: &Settings) -> Result<bool, Stop> {
    match uses_weights(job, settings)? {
        true if job.least_weight() == 0.0 => {
            Err(Stop::unsuitable("as lengths, weights must be above 0, and an edge weighs 0"))
        }
        weighted => Ok(weighted),
    }
}

/// Runs `work` on the whole rows of the undirected view, and tells it whether they have weights. With `weighted`, two
/// opposite arcs weigh what they do together, even where each counts 1. The rows may be `compact`.
pub fn with_undirected_rows<R>(
    job: &Job,
    settings: &Settings,
    compact: bool,
    work: impl FnOnce(&Job, &Adjacency, bool) -> Result<R, Stop>,
) -> Result<R, Stop> {
    let has_weights = uses_weights(job, settings)?;
    let weighted = has_weights || settings.flag("weighted") && job.is_directed();
    job.undirected(has_weights, |job| {
        work(job, &if compact { job.compact_adjacency(weighted)? } else { job.adjacency(weighted)? }, weighted)
    })
}

pub fn resolution_parameter() -> Parameter {
    Parameter::real("resolution", "Higher values give smaller communities", 0.0..).default(1.0)
}

pub fn seed_parameter(about: &'static str) -> Parameter {
    Parameter::integer("seed", about, i64::MIN..=i64::MAX).default(1)
}

/// The arcs of a rank in the undirected view, at most.
pub fn undirected_arcs(share: &Share) -> u64 {
    share.arcs + if share.directed { share.arcs_in } else { 0 }
}

/// The bytes of the copy that [`Job::undirected`] makes of a directed graph.
pub fn undirected_bytes(share: &Share) -> u64 {
    u64::from(share.directed) * (5 * undirected_arcs(share) + 8 * share.known_vertices() + 4 * share.vertices)
}

/// The bytes of the whole rows of the undirected view.
pub fn adjacency_bytes(share: &Share) -> u64 {
    undirected_bytes(share)
        + u64::from(share.ranks > 1) * (4 * undirected_arcs(share) + 8 * share.vertices + share.all_vertices / 3)
}

pub fn weights_overflow() -> Stop {
    Stop::unsuitable("the weights add up to more than a 64-bit real can hold; rescale them")
}
