//! One shortest path from `source` to `target`: its vertices in order, each with its distance so far.
//!
//! Once the distances are known, a second search crosses only the edges that lie on a shortest route. A vertex keeps
//! the first predecessor that it hears of, so edges of weight 0 cannot make the way back a circle.

use bytemuck::{Pod, Zeroable};
use gemel_engine::{Algorithm, Along, Answer, Job, Ordinal, Parameter, Settings, Stop};

use crate::common::search;

const NONE: Ordinal = Ordinal::MAX;

pub fn algorithm() -> Algorithm {
    search::with_parameters(Algorithm::new("path", "List one shortest path between two vertices", &["distance"], run))
        .with(Parameter::vertex("target", "The vertex to end at").required())
        .needing(|share| {
            12 * share.vertices
                + (12 * share.all_vertices)
                    .max(2 * share.push_bytes() + 20 * share.vertices * u64::from(share.skewed || !share.low_degree))
        })
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Offer {
    distance: f64,
    from: u64,
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let (source, target, view) = (settings.vertex("source")?, settings.vertex("target")?, search::view(settings)?);
    let distances = search::distances::<f64>(job, source, view, Along::PlusWeight, None)?;
    let length = job.get(&distances, target)?;
    if length == f64::INFINITY {
        return Ok(job.route(&[])?.with_warning("there is no route from the source to the target"));
    }
    let mut predecessors = job.column(NONE);
    job.set(&mut predecessors, source, source);
    job.cascade(
        view,
        job.frontier(&[source])?,
        (&distances, &mut predecessors),
        |vertex, (distance, _)| Offer { distance, from: vertex.ordinal().into() },
        |offer, weight| Offer { distance: offer.distance + weight, ..offer },
        |_, offer, (distance, predecessor)| {
            let taken = *predecessor == NONE && offer.distance == distance && distance <= length;
            if taken {
                *predecessor = offer.from as Ordinal;
            }
            taken
        },
    )?;
    let (predecessors, distances) = (job.collect(&predecessors)?, job.collect(&distances)?);
    let way_back = std::iter::successors(Some(target), |&stop| (stop != source).then(|| predecessors[stop as usize]));
    let mut stops: Vec<_> = way_back.map(|stop| (stop, distances[stop as usize])).collect();
    stops.reverse();
    Ok(job.route(&stops)?.with_figure("distance", length).with_figure("hops", stops.len() as u64 - 1))
}
