//! Runs an algorithm, and keeps its answer.

use gemel_engine::{Stop, host::Session};
use gemel_proto::fleet::{StartJob, ended::Outcome};

use crate::{state::Worker, wire::convert};

pub(crate) fn run(worker: &Worker, id: u64, session: &mut Session, job: StartJob) -> Result<Outcome, Stop> {
    let mode = convert::mode(job.mode());
    let (algorithm, arguments) = convert::call(&worker.registry, &job.algorithm.unwrap_or_default())?;
    session.force_methods(&job.force_methods)?;
    let answer = algorithm.run(session, &worker.graph(job.graph)?, &arguments, mode)?;
    let outcome = Outcome::Answer(convert::answer(&answer, &session.choices()));
    worker.keep_answer(id, answer);
    Ok(outcome)
}
