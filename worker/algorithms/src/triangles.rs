//! Triangles: for each vertex, the pairs of its neighbours that are neighbours of each other. Directions and loops
//! are ignored.

use gemel_engine::{Algorithm, Answer, Job, Settings, Stop};

use crate::common::triangles;

pub fn algorithm() -> Algorithm {
    Algorithm::new("triangles", "Count the triangles through each vertex", &["triangles"], run)
        .needing(triangles::bytes)
}

fn run(job: &Job, _: &Settings) -> Result<Answer, Stop> {
    let counts = job.undirected(false, |job| triangles::edges_among_neighbours(job, &job.adjacency(false)?))?;
    let corners = job.reduce(counts.iter().sum::<u64>())?;
    Ok(job.scores(job.column_of(&counts)?)?.with_figure("triangles", corners / 3))
}
