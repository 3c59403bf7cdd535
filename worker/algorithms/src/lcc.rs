//! Local clustering, as LDBC Graphalytics defines it: the arcs among a vertex's k distinct neighbours, over k(k − 1).
//! It is 0 for fewer than two neighbours. An undirected edge is two arcs, and loops are ignored.

use gemel_engine::{Algorithm, Answer, Job, Settings, Stop, View};

use crate::common::adjacency_bytes;

pub fn algorithm() -> Algorithm {
    Algorithm::new("lcc", "Measure how closely each vertex's neighbours are linked", &["coefficient"], run)
        .needing(|share| adjacency_bytes(share) + share.triangle_bytes(share.directed).max(16 * share.vertices))
}

fn run(job: &Job, _: &Settings) -> Result<Answer, Stop> {
    let directed = job.is_directed();
    job.undirected(false, |job| {
        let links = job.edges_among_neighbours(directed)?;
        let (arcs_per_link, mut coefficients) = (if directed { 1.0 } else { 2.0 }, job.column(0.0));
        let total = job.update(&job.all(), (&links, &mut coefficients), |vertex, (links, coefficient)| {
            let neighbours = f64::from(vertex.degree(View::Out) - u32::from(vertex.has_loop()));
            *coefficient = arcs_per_link * links as f64 / (neighbours * (neighbours - 1.0)).max(1.0);
            *coefficient
        })?;
        Ok(job.scores(coefficients)?.with_figure("mean", total / job.vertex_count() as f64))
    })
}
