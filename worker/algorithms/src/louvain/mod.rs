//! Communities of high modularity in the undirected view, after Blondel, Guillaume, Lambiotte and Lefebvre, "Fast
//! unfolding of communities in large networks".
//!
//! Modularity is Σ inner(c) / 2m − resolution · (volume(c) / 2m)² over the communities c, where a volume is a sum of
//! weighted degrees and 2m that of all. Vertices move to the neighbouring community that raises it most (`moving`),
//! communities become the vertices of a smaller graph (`coarse`), and so on until nothing moves. Last, a community
//! that has fallen apart is split (`split`), which can only raise it further.
//!
//! Each rank keeps the rows of its own vertices at every level, and the community of every vertex.

mod coarse;
mod level;
mod moving;
mod split;
mod tally;

use gemel_engine::{Adjacency, Algorithm, Answer, Job, Parameter, Settings, Stop};

use self::coarse::Coarse;
use self::level::{Level, degrees};
use crate::common::{self, labels};

pub fn algorithm() -> Algorithm {
    Algorithm::new("louvain", "Find communities of high modularity", &["community"], run)
        .with(Parameter::real("resolution", "Higher values give smaller communities", 0.0..).default(1.0))
        .with(common::seed_parameter("Chooses the order in which vertices move"))
        .with(common::weighted_parameter())
        .needing(|share| {
            // Where neither hubs nor neighbourhoods draw vertices together, the coarse graphs hardly shrink.
            let coarse_bytes = if share.low_degree {
                4
            } else if share.skewed {
                0
            } else {
                21
            };
            common::adjacency_bytes(share)
                + coarse_bytes * common::undirected_arcs(share)
                + (32 + 8 * share.threads) * share.all_vertices
        })
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let (weighted, resolution) = (common::uses_weights(job, settings)?, settings.real("resolution")?);
    let mut random = fastrand::Rng::with_seed(settings.integer("seed")? as u64);
    job.undirected(weighted, |job| {
        let rows = job.adjacency(weighted)?;
        let mut found = moving::communities(job, &rows, resolution, &mut random)?;
        let (mut communities, mut levels) = (job.array::<u32>(rows.limit())?, 1);
        communities.copy_from_slice(&found.of_vertex);
        let mut level = found.merged_any.then(|| Coarse::new(job, &rows, &found)).transpose()?;
        while let Some(coarse) = level.take() {
            job.report_progress(1.0 - 0.5f64.powi(levels), "");
            found = moving::communities(job, &coarse, resolution, &mut random)?;
            communities.iter_mut().for_each(|community| {
                *community = found.of_vertex.get(*community as usize).copied().unwrap_or(moving::NONE)
            });
            level = found.merged_any.then(|| Coarse::new(job, &coarse, &found)).transpose()?;
            levels += 1;
        }
        let communities = split::into_connected_parts(job, &rows, &communities)?;
        let modularity = modularity(job, &rows, &communities, resolution)?;
        let mut labels = job.column_of(&communities[rows.own().start as usize..rows.own().end as usize])?;
        labels::by_smallest_member(job, &mut labels, rows.limit())?;
        Ok(job
            .groups("communities", labels)?
            .with_figure("modularity", modularity)
            .with_iterations(levels as u64, true))
    })
}

fn modularity(job: &Job, rows: &Adjacency, communities: &[u32], resolution: f64) -> Result<f64, Stop> {
    let inner = job.parallel(&mut job.per_thread(|| Ok(()))?, rows.pieces(job), |(), piece| {
        let inner_weight = |vertex: u32| {
            let same = |other: u32| communities[other as usize] == communities[vertex as usize];
            rows.arcs(vertex).map(|(other, weight)| f64::from(same(other)) * weight).sum::<f64>()
        };
        piece.map(inner_weight).sum::<f64>()
    })?;
    let inner = job.reduce(inner.iter().sum::<f64>())?;
    let mut volumes = job.array::<f64>(rows.limit())?;
    communities
        .iter()
        .zip(degrees(job, rows)?.iter())
        .for_each(|(&community, degree)| volumes[community as usize] += degree);
    let total: f64 = volumes.iter().sum();
    let expected: f64 = volumes.iter().map(|volume| (volume / total).powi(2)).sum();
    Ok(if total > 0.0 { inner / total - resolution * expected } else { 0.0 })
}
