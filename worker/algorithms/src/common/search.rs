//! Searches from a source, or from the nearest of several.

use gemel_engine::{Algorithm, Along, Answer, Column, Job, Ordinal, Parameter, Scalar, Settings, Share, Stop, View};

/// Adds `source`, `sources` and `direction`, and makes the nearest vertices the top ones.
pub fn with_parameters(algorithm: Algorithm) -> Algorithm {
    algorithm
        .with(source_parameter().excludes("sources"))
        .with(Parameter::vertices("sources", "Start from all of these, and say which is nearest"))
        .with(direction_parameter())
        .with_optional_column("nearest")
        .lowest_first()
        .for_small_questions()
}

pub fn source_parameter() -> Parameter {
    Parameter::vertex("source", "The vertex to start from").required()
}

pub fn direction_parameter() -> Parameter {
    Parameter::choice("direction", "Which edges to follow", &["out", "in", "both"]).default("out")
}

pub fn reached_parameter() -> Parameter {
    Parameter::flag("reached", "List only the vertices that were reached")
}

pub fn view(settings: &Settings) -> Result<View, Stop> {
    Ok(match settings.choice("direction")? {
        "in" => View::In,
        "both" => View::Both,
        _ => View::Out,
    })
}

/// The distance of each vertex from the nearest of `sources`, as far as `limit`.
pub fn distances<T: Scalar>(
    job: &Job,
    sources: &[Ordinal],
    view: View,
    along: Along,
    limit: Option<T>,
) -> Result<Column<T>, Stop> {
    let mut distances = job.column(T::UNREACHED);
    sources.iter().for_each(|&source| job.set(&mut distances, source, T::zeroed()));
    job.settle(view, job.frontier(sources)?, &mut distances, along, limit)?;
    Ok(distances)
}

/// The answer of a search that has the parameters of [`with_parameters`].
pub fn answer<T: Scalar + Into<f64>>(
    job: &Job,
    settings: &Settings,
    along: Along,
    limit: Option<T>,
) -> Result<Answer, Stop> {
    let (sources, view) =
        (settings.vertices(if settings.has("source") { "source" } else { "sources" }), view(settings)?);
    let found = distances(job, sources, view, along, limit)?;
    if settings.count("sources") < 2 {
        return job.distances(found, settings.flag("reached"));
    }
    let mut nearest = job.column(Ordinal::MAX);
    if job.is_on_disk() {
        for &source in sources.iter().rev() {
            let own = distances(job, &[source], view, along, limit)?;
            job.update(&job.all(), (&own, &found, &mut nearest), |_, (own, found, nearest)| {
                *nearest = if own == found && own < T::UNREACHED { source } else { *nearest }
            })?;
        }
    } else {
        sources.iter().for_each(|&source| job.set(&mut nearest, source, source));
        // The smallest source spreads over the edges that lie on shortest routes.
        job.cascade(
            view,
            job.frontier(sources)?,
            (&found, &mut nearest),
            |_, (distance, nearest)| [distance.into(), f64::from(*nearest)],
            |[distance, source], weight| [distance + if along == Along::PlusWeight { weight } else { 1.0 }, source],
            |_, [offer, source], (distance, nearest)| {
                let is_taken = offer == distance.into() && (source as Ordinal) < *nearest;
                *nearest = if is_taken { source as Ordinal } else { *nearest };
                is_taken
            },
        )?;
    }
    job.distances(found, settings.flag("reached"))?.with_vertex_column(job, nearest, sources)
}

/// What [`answer`] takes to find the nearest of several sources, and to list the vertices that are reached.
pub fn answer_bytes(share: &Share) -> u64 {
    u64::from(share.settings.count("sources") > 1) * (24 * share.vertices + share.push_bytes())
        + u64::from(share.settings.flag("reached")) * 3 * share.vertices
}
