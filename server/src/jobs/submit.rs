//! Checks a job and puts it in the queue.

use std::{mem::take, sync::Arc, time::Duration};

use gemel_proto::{
    fleet::{StartJob, question},
    v1::{Job, JobState, Mode, NamedAlgorithm, SubmitJobRequest},
};
use prost::Message;
use tokio::{sync::oneshot, time::Instant};
use tonic::Status;
use tracing::Instrument;

use super::{
    Jobs, Record,
    record::is_awaited_later,
    records::Submission,
    run::{self, Run},
};
use crate::{
    base::{MAX_KEY_BYTES, now, quoted},
    catalog::{GraphEntry, restore},
};

/// A record keeps its arguments, and must fit in one message together with its steps.
const MAX_REQUEST_BYTES: usize = 1 << 20;

/// A job that its caller has yet to hear of.
struct Accepted {
    job: Job,
    record: Arc<Record>,
    cancels_on_drop: bool,
}

impl Accepted {
    fn new(record: Arc<Record>, caller_waits: bool) -> Self {
        Self { job: record.job(), cancels_on_drop: caller_waits && !is_awaited_later(&record.request), record }
    }
}

impl Drop for Accepted {
    fn drop(&mut self) {
        if self.cancels_on_drop {
            self.record.is_cancelled.send_replace(true);
        }
    }
}

pub(crate) async fn submit(jobs: Arc<Jobs>, mut request: SubmitJobRequest) -> Result<Job, Status> {
    // The wait belongs to the call, so a request that is repeated with another is still the same.
    let seconds = take(&mut request.wait_seconds);
    let wait = Duration::try_from_secs_f64(seconds)
        .map_err(|_| Status::invalid_argument(format!("a wait must be 0 seconds or more, not {seconds:?}")))?;
    let mut accepted = accept(jobs, request, !wait.is_zero()).await?;
    if wait.is_zero() {
        return Ok(take(&mut accepted.job));
    }
    let ended = tokio::time::timeout(wait, accepted.record.ended()).await;
    accepted.cancels_on_drop = false;
    Ok(ended.unwrap_or_else(|_| accepted.record.job()))
}

async fn accept(jobs: Arc<Jobs>, request: SubmitJobRequest, caller_waits: bool) -> Result<Accepted, Status> {
    let (submitted, timeout) = (Instant::now(), check_request(&request)?);
    if let Some(earlier) = jobs.records.repeated(&request)? {
        return Ok(Accepted::new(earlier, caller_waits));
    }
    let algorithm = named(&request)?;
    let info = jobs.scheduler.fleet.alive().await?.algorithm(&algorithm.name)?.clone();
    let graph = jobs.catalog.graphs.get(&request.graph)?;
    check_arguments(&jobs, &graph, &run::command(&request, &algorithm, &graph)).await?;

    let place = jobs.scheduler.queue.admit()?;
    let job = queued(&request, &algorithm, &graph);
    // A task of its own, since a job whose record is being stored must run even if the caller gives up.
    let (reply, replied) = oneshot::channel();
    tokio::spawn(async move {
        let record = match jobs.records.enter(job, request).await {
            Ok(Submission::New(record)) => record,
            Ok(Submission::Repeated(earlier)) => return drop(reply.send(Ok(Accepted::new(earlier, caller_waits)))),
            Err(status) => return drop(reply.send(Err(status))),
        };
        let _ = reply.send(Ok(Accepted::new(record.clone(), caller_waits)));
        let span = tracing::info_span!("job", id = record.id, algorithm = %algorithm.name, graph = graph.name);
        Run { jobs, record, graph, algorithm, info, submitted, timeout, place }.finish().instrument(span).await;
    });
    replied.await.map_err(|_| Status::unavailable("the server has stopped"))?
}

pub(super) fn named(request: &SubmitJobRequest) -> Result<NamedAlgorithm, Status> {
    let kind = request.algorithm.clone().and_then(|algorithm| algorithm.kind);
    kind.map(NamedAlgorithm::from).ok_or_else(|| Status::invalid_argument("no algorithm is given"))
}

/// The job as it is at first, without an id.
pub(super) fn queued(request: &SubmitJobRequest, algorithm: &NamedAlgorithm, graph: &GraphEntry) -> Job {
    Job {
        graph: request.graph.clone(),
        algorithm: algorithm.name.clone(),
        arguments: algorithm.arguments.clone(),
        state: JobState::Queued.into(),
        submitted_at: now(),
        graph_version: graph.version(),
        view: request.view.clone(),
        ..Job::default()
    }
}

/// Returns the timeout, if there is one.
pub(super) fn check_request(request: &SubmitJobRequest) -> Result<Option<Duration>, Status> {
    if request.request_key.len() > MAX_KEY_BYTES {
        return Err(Status::invalid_argument(format!("a request key may have at most {MAX_KEY_BYTES} bytes")));
    }
    if request.encoded_len() > MAX_REQUEST_BYTES {
        return Err(Status::invalid_argument(format!("a job's request may have at most {MAX_REQUEST_BYTES} bytes")));
    }
    Mode::try_from(request.mode).map_err(|_| Status::invalid_argument(format!("{} is no mode", request.mode)))?;
    let timeout = request.timeout_seconds.map(|seconds| {
        let timeout = Duration::try_from_secs_f64(seconds).ok().filter(|timeout| !timeout.is_zero());
        timeout.ok_or_else(|| Status::invalid_argument(format!("a timeout must be above 0 seconds, not {seconds:?}")))
    });
    timeout.transpose()
}

/// The workers judge the values. A vertex is unknown if every one of them lacks it.
pub(super) async fn check_arguments(jobs: &Jobs, graph: &Arc<GraphEntry>, job: &StartJob) -> Result<(), Status> {
    let replies = loop {
        let handle = restore::resident(&jobs.catalog, graph).await?;
        match handle.ask_all(question::Kind::Check(job.clone())).await {
            Err(_) if !handle.fleet.is_alive() => {}
            replies => break replies?,
        }
    };
    let mut absent: Vec<_> = replies.iter().flat_map(|reply| &reply.absent_vertices).collect();
    absent.sort();
    match absent.chunk_by(|a, b| a == b).find(|same| same.len() == replies.len()) {
        Some([id, ..]) => {
            Err(Status::not_found(format!("there is no vertex {} in graph {}", quoted(id), quoted(&graph.name))))
        }
        _ => Ok(()),
    }
}
