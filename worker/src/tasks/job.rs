//! Runs an algorithm on a graph or a view of it, and keeps its answer.

use std::time::Instant;

use gemel_engine::{Stop, host::Session};
use gemel_proto::fleet::{Answer, StartJob, ended::Outcome};

use crate::{
    property::{JobProperties, Joined},
    state::Worker,
    view::Plan,
    wire::convert,
};

pub(crate) fn run(worker: &Worker, id: u64, session: &mut Session, job: StartJob) -> Result<Outcome, Stop> {
    let mode = convert::mode(job.mode());
    let (algorithm, arguments) = convert::call(&worker.registry, job.algorithm.unwrap_or_default())?;
    let (version, started, mut view_seconds) = (worker.version(job.graph)?, Instant::now(), 0.0);
    let parent = version.built()?;
    let plan = job.view.as_ref().map(|view| Plan::new(parent, Some(view))).transpose()?.filter(|plan| !plan.is_whole);
    let announce = |view| {
        view_seconds = started.elapsed().as_secs_f64();
        worker.announce_view(id, job.graph_version, view)
    };
    let view = plan.as_ref().map(|plan| version.views.get(session, (parent, plan), announce)).transpose()?;
    let properties = JobProperties { parent, view: view.as_ref().map(|view| &view.graph) };

    session.force_methods(&job.force_methods)?;
    let mut answer =
        algorithm.run_with(session, (properties.view.unwrap_or(&parent.graph), &properties), arguments, mode)?;
    if let Some(warning) = plan.and_then(|plan| plan.warning) {
        answer = answer.with_warning(warning);
    }
    let joined = (!job.with_properties.is_empty()).then(|| Joined::new(session, parent, &answer, &job.with_properties));
    let joined = joined.transpose()?;
    let joined_bytes = joined.as_ref().map_or(0, Joined::bytes);
    let outcome =
        Outcome::Answer(Answer { view_seconds, joined_bytes, ..convert::answer(&answer, &session.choices()) });
    worker.keep_answer(id, answer, joined);
    Ok(outcome)
}
