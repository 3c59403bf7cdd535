//! Edge betweenness: for each edge, the sum over pairs of vertices of the share of their shortest paths that cross it.
//! Paths go by hops, or with `weighted` by weights. On an undirected graph each pair counts once.

use gemel_engine::{Algorithm, Answer, Job, Settings, Stop, View};

use crate::common::dependencies::{self, Of};
use crate::common::edges::{self, Edge};
use crate::common::sources::{self, Sources};
use crate::common::{self, known::Known, parallel};

pub fn algorithm() -> Algorithm {
    let about = "Score edges by the shortest paths that cross them";
    sources::with_path_parameters(Algorithm::new("edge-betweenness", about, &["centrality"], run))
        .keyed_by(edges::KEYS)
        .needing(|share| {
            dependencies::bytes(share, Of::Arcs)
                .max(4 * share.known_vertices() + edges::bytes(share.arcs.max(share.arcs_in)))
        })
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let (sources, others, directed) =
        (Sources::new(job, settings)?, job.vertex_count() as f64 - 1.0, job.is_directed());
    let scale = match settings.flag("normalized") {
        true => sources.scale / (others * (others + 1.0)).max(1.0),
        false => sources.scale / if directed { 1.0 } else { 2.0 },
    };
    let sums = dependencies::sums(job, &sources, common::uses_lengths(job, settings)?, Of::Arcs)?;
    let rows = job.row_parts(View::Out)?;
    let ordinals = Known::ordinals(job, rows)?;
    let arcs = parallel::find_all(job, 0..rows.limit(), |from, found| {
        for (arc, &to) in rows.arcs(from as u32).zip(rows.row(from as u32)) {
            let (ends, value) = ([ordinals[from as u32], rows.ordinal(to)], scale * sums[arc]);
            found.push(if directed { Edge { ends, value } } else { Edge::undirected(ends[0], ends[1], value) });
        }
    })?;
    drop(sums);
    // The two arcs of an undirected edge now lie together.
    let mut edges = edges::sorted(job, arcs)?;
    edges.merge_neighbours(|a, b| (a.ends == b.ends).then_some(Edge { value: a.value + b.value, ..a }));
    edges::answer(job, &edges, &[edges::REAL])
}
