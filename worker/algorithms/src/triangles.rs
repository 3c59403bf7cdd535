//! Triangles: for each vertex, the pairs of its neighbours that are neighbours of each other. Directions and loops
//! are ignored.

use gemel_engine::{Algorithm, Answer, Job, Settings, Stop};

use crate::common::adjacency_bytes;

pub fn algorithm() -> Algorithm {
    Algorithm::new("triangles", "Count the triangles through each vertex", &["triangles"], run)
        .needing(|share| adjacency_bytes(share) + share.triangle_bytes(false))
}

fn run(job: &Job, _: &Settings) -> Result<Answer, Stop> {
    let counts = job.undirected(false, |job| job.edges_among_neighbours(false))?;
    let corners = job.update(&job.all(), &counts, |_, count| count)?;
    Ok(job.scores(counts)?.with_figure("triangles", corners / 3))
}
