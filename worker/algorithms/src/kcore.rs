//! Core numbers: for each vertex, the greatest k such that it lies in a subgraph where every vertex has at least k
//! neighbours. Directions and loops are ignored.
//!
//! Vertices are peeled off in order of their remaining degree, which stops falling at their core number.

use gemel_engine::{Algorithm, Answer, Column, Job, Min, Settings, Stop, View};

use crate::common::undirected_bytes;

pub fn algorithm() -> Algorithm {
    Algorithm::new("kcore", "Find the densest shell that each vertex belongs to", &["core"], run).needing(|share| {
        undirected_bytes(share) + if share.skewed { 9 } else { 6 } * share.vertices + share.undirected_push_bytes()
    })
}

fn run(job: &Job, _: &Settings) -> Result<Answer, Stop> {
    let (cores, degeneracy) = job.undirected(false, peel)?;
    Ok(job.scores(cores)?.with_figure("degeneracy", degeneracy))
}

fn peel(job: &Job) -> Result<(Column<u32>, u32), Stop> {
    let (mut degrees, mut alive, mut degeneracy) = (job.column(0), job.all(), 0);
    job.update(&alive, &mut degrees, |vertex, degree| {
        *degree = vertex.degree(View::Out) - u32::from(vertex.has_loop())
    })?;
    while !alive.is_empty() {
        let least = job.update(&alive, &degrees, |_, degree| Min(degree.into()))?.0 as u32;
        // Low shells are large. High ones take out so few that several pass before the rest is listed anew.
        let last = least.saturating_add((least / 2).min(8));
        for core in least..=last {
            let shell = job.select(&alive, &degrees, |_, degree| degree == core)?;
            degeneracy = if shell.is_empty() { degeneracy } else { core };
            if shell.len() == alive.len() {
                return Ok((degrees, core));
            }
            job.cascade(
                View::Out,
                shell,
                &mut degrees,
                |_, _| (),
                |(), _| (),
                move |_, (), degree| {
                    let before = *degree;
                    *degree -= u32::from(before > core);
                    before == core + 1
                },
            )?;
        }
        alive = job.select(&alive, &degrees, |_, degree| degree > last)?;
        job.report_progress(1.0 - alive.len() as f64 / job.vertex_count() as f64, "");
    }
    Ok((degrees, degeneracy))
}
