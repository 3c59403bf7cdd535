//! Betweenness: for each vertex, the sum over pairs of other vertices of the share of their shortest paths, by hops,
//! that pass through it. On an undirected graph each pair counts once.
//!
//! After Brandes, "A Faster Algorithm for Betweenness Centrality": a search from each source counts the shortest
//! paths σ to every vertex, and a pass back through its levels sums the dependencies
//! δ(v) = σ(v) · Σ (1 + δ(w)) / σ(w) over the successors w of v.

mod count;
mod lanes;
mod single;

use gemel_engine::{Algorithm, Answer, Job, Parameter, Settings, Share, Stop};

use crate::common::sources::{self, Sources};

/// This many sources are searched from one by one, and not in lanes.
const FEW_SOURCES: usize = 2;

pub fn algorithm() -> Algorithm {
    let algorithm =
        Algorithm::new("betweenness", "Score vertices by the shortest paths through them", &["centrality"], run)
            .with(Parameter::vertices("sources", "Count only the paths from these vertices"));
    sources::with_parameters(algorithm)
        .with(Parameter::flag("normalized", "Divide by the number of pairs, as NetworkX does"))
        .needing(bytes)
}

fn bytes(share: &Share) -> u64 {
    let (named, samples) = (share.settings.count("sources") as i64, share.settings.integer("samples"));
    let sources = if named > 0 { named } else { samples.unwrap_or(i64::MAX) };
    match (sources > FEW_SOURCES as i64, share.low_degree) {
        (true, true) => (20 * lanes::LANES as u64 + 16) * share.vertices,
        (true, false) => (28 * lanes::LANES as u64 + 4) * share.vertices,
        // On one rank, small steps leave a trail.
        (false, true) => 24 * share.vertices + u64::from(share.ranks == 1) * 4 * share.arcs,
        (false, false) => 25 * share.vertices + share.push_bytes() / 2,
    }
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let (sources, others) = (Sources::new(job, settings)?, job.vertex_count() as f64 - 1.0);
    let scale = sources.scale
        / match () {
            () if settings.flag("normalized") => (others * (others - 1.0)).max(1.0),
            () if job.is_directed() => 1.0,
            () => 2.0,
        };
    let (mut centrality, mut lanes_serve) = (None, true);
    sources.in_batches(job, lanes::LANES, |batch| {
        lanes_serve = lanes_serve
            && batch.len() > FEW_SOURCES
            && lanes::add_dependencies(job, batch, scale, centrality.get_or_insert_with(|| job.column(0.0)))?;
        for &source in if lanes_serve { &[] } else { batch } {
            let dependencies = single::dependencies(job, source, scale)?;
            match &mut centrality {
                Some(sums) => job.update(&job.all(), (&dependencies, sums), |_, (more, sum)| *sum += more)?,
                None => centrality = Some(dependencies),
            }
        }
        Ok(())
    })?;
    job.scores(centrality.unwrap_or_else(|| job.column(0.0)))
}
