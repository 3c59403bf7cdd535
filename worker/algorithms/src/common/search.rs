//! Searches from one source.

use gemel_engine::{Algorithm, Along, Column, Job, Ordinal, Parameter, Scalar, Settings, Stop, View};

/// Adds `source` and `direction`, and makes the nearest vertices the top ones.
pub fn with_parameters(algorithm: Algorithm) -> Algorithm {
    algorithm
        .with(Parameter::vertex("source", "The vertex to start from").required())
        .with(Parameter::choice("direction", "Which edges to follow", &["out", "in", "both"]).default("out"))
        .lowest_first()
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

/// The distance of each vertex from `source`, as far as `limit`.
pub fn distances<T: Scalar>(
    job: &Job,
    source: Ordinal,
    view: View,
    along: Along,
    limit: Option<T>,
) -> Result<Column<T>, Stop> {
    let mut distances = job.column(T::UNREACHED);
    job.set(&mut distances, source, T::zeroed());
    job.settle(view, job.frontier(&[source])?, &mut distances, along, limit)?;
    Ok(distances)
}
