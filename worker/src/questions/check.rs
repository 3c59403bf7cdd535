//! Checks a job before it is queued.

use gemel_engine::{ParameterKind, Stop, Value};
use gemel_proto::fleet::StartJob;

use crate::{
    property::{Joined, check_name, check_savable},
    state::Worker,
    view::Plan,
    wire::convert,
};

/// Returns the vertices that the job names and this worker lacks.
pub(super) fn job(worker: &Worker, graph: u64, job: StartJob) -> Result<Vec<String>, Stop> {
    let (algorithm, arguments) = convert::call(&worker.registry, job.algorithm.unwrap_or_default())?;
    let version = worker.version(graph)?;
    let parent = version.built()?;
    let mut absent = Vec::new();
    for id in algorithm.check(&arguments)? {
        absent.extend((!parent.graph.contains(&id)?).then_some(id));
    }
    for parameter in algorithm.parameters.iter().filter(|parameter| parameter.kind == ParameterKind::Property) {
        if let Some((_, Value::Text(name))) = arguments.iter().find(|given| given.0.replace('-', "_") == parameter.name)
        {
            parent.column(name)?;
        }
    }
    job.with_properties.iter().try_for_each(|name| parent.column(name).map(drop))?;
    if !job.with_properties.is_empty() {
        Joined::check(algorithm)?;
    }
    if job.with_properties.len() > parent.columns.len() + 1 {
        return Err(Stop::invalid("--with names a property twice"));
    }
    if !job.save_as.is_empty() {
        check_name(&job.save_as)?;
        check_savable(algorithm.keys.first().copied())?;
    }
    // A view of a graph on disk may well fit in memory.
    if job.view.is_none() || Plan::new(parent, job.view.as_ref())?.is_whole {
        algorithm.suits(&parent.graph, worker.engine.threads())?;
    }
    absent.sort();
    absent.dedup();
    Ok(absent)
}
