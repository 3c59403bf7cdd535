//! A `gemel` with one more algorithm: `spread`, the linear threshold model of how a habit spreads.
//!
//! Some vertices start with the habit. In each round, a vertex adopts it once at least `threshold` of the vertices
//! that point to it have. The result is the round in which each vertex did.
//!
//!     cargo run --example custom_gemel -- run spread --file friends.txt --sources ann,bob --workers 2

use gemel::engine::{Algorithm, Answer, Job, Over, Parameter, Scalar, Settings, Stop, View};

fn main() -> std::process::ExitCode {
    let spread = Algorithm::new("spread", "Find when each vertex adopts a habit from its neighbours", &["round"], run)
        .with(Parameter::vertices("sources", "The vertices that start with it").required())
        .with(
            Parameter::real("threshold", "The share of its neighbours that persuades a vertex", 0.0..=1.0).default(0.5),
        )
        .lowest_first();
    gemel::main(gemel::built_in().with(spread))
}

/// Every worker runs this function, on its own part of the graph.
fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let (sources, threshold) = (settings.vertices("sources"), settings.real("threshold")?);
    let mut rounds = job.column(u32::UNREACHED);
    let mut adopting_neighbours = job.column(0u32);
    for &source in sources {
        job.set(&mut rounds, source, 0);
    }

    let (mut newcomers, mut holdouts) = (job.frontier(sources)?, job.all_but(sources)?);
    let mut round = 0;
    while !newcomers.is_empty() {
        round += 1;
        newcomers = job.process_edges(
            Over::new(View::Out, &newcomers).claiming(&mut holdouts),
            (&mut adopting_neighbours, &mut rounds),
            // What a newcomer tells its neighbours, how two such messages merge, and what a receiver does.
            |_, _| 1u32,
            |a, b| a + b,
            |vertex, more, (neighbours, own_round)| {
                *neighbours += more;
                let persuaded = f64::from(*neighbours) >= threshold * f64::from(vertex.degree(View::In));
                if persuaded {
                    *own_round = round;
                }
                persuaded
            },
        )?;
    }
    Ok(job.distances(rounds, false)?.with_figure("holdouts", holdouts.len()))
}
