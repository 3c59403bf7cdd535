//! What several algorithms share.

pub mod iteration;
pub mod labels;
pub mod search;
pub mod sources;

use gemel_engine::{Job, Parameter, Settings, Share, Stop};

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

pub fn seed_parameter(about: &'static str) -> Parameter {
    Parameter::integer("seed", about, i64::MIN..=i64::MAX).default(1)
}

/// The arcs of a rank in the undirected view, at most.
pub fn undirected_arcs(share: &Share) -> u64 {
    share.arcs + if share.directed { share.arcs_in } else { 0 }
}

/// The bytes of the copy that [`Job::undirected`] makes of a directed graph.
pub fn undirected_bytes(share: &Share) -> u64 {
    u64::from(share.directed) * (5 * undirected_arcs(share) + 8 * share.all_vertices + 4 * share.vertices)
}

/// The bytes of the whole rows of the undirected view.
pub fn adjacency_bytes(share: &Share) -> u64 {
    undirected_bytes(share) + u64::from(share.ranks > 1) * (4 * undirected_arcs(share) + 8 * share.vertices)
}

/// Scatters numbers over all of `u32`, one to one, and differently for each `salt`.
pub fn scramble(number: u32, salt: u32) -> u32 {
    let mixed = (number ^ salt.wrapping_mul(0x9e37_79b9)).wrapping_mul(0x85eb_ca6b);
    let mixed = (mixed ^ mixed >> 15).wrapping_mul(0xc2b2_ae35);
    mixed ^ mixed >> 16
}
