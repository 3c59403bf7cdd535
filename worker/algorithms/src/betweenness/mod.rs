//! Betweenness: for each vertex, the sum over pairs of other vertices of the share of their shortest paths that pass
//! through it. Paths go by hops, or with `weighted` by weights. On an undirected graph each pair counts once.
//!
//! After Brandes, "A Faster Algorithm for Betweenness Centrality": a search from each source counts the shortest
//! paths σ to every vertex, and a pass back through its levels sums the dependencies
//! δ(v) = σ(v) · Σ (1 + δ(w)) / σ(w) over the successors w of v.

mod lanes;
mod levels;
mod paths;
mod single;

use gemel_engine::{Algorithm, Answer, Column, Job, Searches, Settings, Share, Stop, View};

use crate::common::dependencies::{self, Of};
use crate::common::sources::{self, BATCH_SOURCES, Sources};
use crate::common::{self, parallel};

/// This many sources are searched from one by one, and not in lanes.
const FEW_SOURCES: usize = 2;

pub fn algorithm() -> Algorithm {
    sources::with_path_parameters(Algorithm::new(
        "betweenness",
        "Score vertices by the shortest paths through them",
        &["centrality"],
        run,
    ))
    .needing(bytes)
}

fn bytes(share: &Share) -> u64 {
    if share.settings.flag("weighted") && share.weighted {
        return dependencies::bytes(share, Of::Vertices);
    }
    let (named, samples) = (share.settings.count("sources") as i64, share.settings.integer("samples"));
    let sources = if named > 0 { named } else { samples.unwrap_or(i64::MAX) };
    if share.has_wide_levels(sources as usize) {
        return (levels::VERTEX_BYTES + 8 * u64::from(sources > 1)) * share.vertices;
    }
    if let Some((threads, bytes)) = share.shortest_paths(sources as usize) {
        return threads * (bytes + paths::VERTEX_BYTES * share.vertices)
            + u64::from(sources > BATCH_SOURCES as i64) * 8 * share.vertices;
    }
    match (sources > FEW_SOURCES as i64, share.low_degree && !share.skewed) {
        (true, true) => (20 * lanes::LANES as u64 + 24) * share.vertices,
        (true, false) => (28 * lanes::LANES as u64 + 24) * share.vertices + 8 * share.push_bytes(),
        // On one rank, small steps leave a trail.
        (false, true) => 24 * share.vertices + u64::from(share.ranks == 1) * 4 * share.arcs,
        (false, false) => 25 * share.vertices + share.push_bytes(),
    }
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let (sources, others) = (Sources::new(job, settings)?, job.vertex_count() as f64 - 1.0);
    let sample = sources.sample().filter(|_| settings.flag("normalized"));
    let scale = match sample {
        Some(sample) => (sample.len() as f64 * (others - 1.0)).max(1.0).recip(),
        None if settings.flag("normalized") => (others * (others - 1.0)).max(1.0).recip(),
        None => sources.scale / if job.is_directed() { 1.0 } else { 2.0 },
    };
    let mut centrality = if common::uses_lengths(job, settings)? {
        let mut sums = dependencies::sums(job, &sources, true, Of::Vertices)?;
        parallel::in_pieces(job, &mut sums, |_, sums| sums.iter_mut().for_each(|sum| *sum *= scale))?;
        job.column_from(sums)?
    } else {
        by_hops(job, &sources, scale)?
    };
    // A sampled vertex lies on no path of its own, so one source fewer has counted for it.
    if let Some(sample) = sample {
        let correction = sample.len() as f64 / (sample.len() as f64 - 1.0).max(1.0);
        job.update(&job.frontier(sample)?, &mut centrality, |_, centrality| *centrality *= correction)?;
    }
    job.scores(centrality)
}

fn by_hops(job: &Job, sources: &Sources, scale: f64) -> Result<Column<f64>, Stop> {
    let (mut centrality, mut levels, mut sums_serve, mut lanes_serve) = (None, Vec::new(), true, true);
    sources.in_batches(job, BATCH_SOURCES, |mut batch| {
        while sums_serve && !batch.is_empty() {
            match levels::dependencies(job, batch[0], batch.len(), scale)? {
                Some(dependencies) => add(job, &mut centrality, dependencies).map(|()| batch = &batch[1..])?,
                None => sums_serve = false,
            }
        }
        while !batch.is_empty() {
            let count =
                match job.plan_searches(View::Out, batch.len(), &levels, paths::VERTEX_BYTES * job.vertex_count()) {
                    Searches::ShortestPaths => {
                        add(job, &mut centrality, paths::dependencies(job, batch, scale)?).map(|()| batch.len())?
                    }
                    Searches::Together if lanes_serve => {
                        let (count, sums) =
                            (batch.len().min(lanes::LANES), centrality.get_or_insert_with(|| job.column(0.0)));
                        lanes_serve = lanes::add_dependencies(job, &batch[..count], scale, sums)?;
                        if lanes_serve { count } else { 0 }
                    }
                    _ => {
                        let dependencies;
                        (dependencies, levels) = single::dependencies(job, batch[0], scale)?;
                        add(job, &mut centrality, dependencies).map(|()| 1)?
                    }
                };
            batch = &batch[count..];
        }
        Ok(())
    })?;
    Ok(centrality.unwrap_or_else(|| job.column(0.0)))
}

fn add(job: &Job, sums: &mut Option<Column<f64>>, more: Column<f64>) -> Result<(), Stop> {
    match sums {
        Some(sums) => job.update(&job.all(), (&more, sums), |_, (more, sum)| *sum += more)?,
        None => *sums = Some(more),
    }
    Ok(())
}
