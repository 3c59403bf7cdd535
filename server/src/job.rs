//! A job, from its submission to its end.

use std::{
    future::pending,
    sync::Arc,
    time::{Duration, Instant, SystemTime},
};

use gemel_proto::{
    fleet::{Ended, StartJob, command, ended::Outcome, question},
    v1::{AlgorithmInfo, Job, JobState, Mode, NamedAlgorithm, SubmitJobRequest},
};
use prost::Message;
use tokio::sync::OwnedSemaphorePermit;
use tonic::{Code, Status};
use tracing::Instrument;

use crate::{
    catalog::Resident,
    coordinator::Coordinator,
    fleet::Lease,
    quoted,
    records::{Entry, Record},
    result::KeptResult,
    task::{self, Event},
};

const MAX_KEY_BYTES: usize = 256;
/// A record keeps its arguments, and must fit in one message together with its steps.
const MAX_REQUEST_BYTES: usize = 1 << 20;

pub(crate) async fn submit(coordinator: Arc<Coordinator>, request: SubmitJobRequest) -> Result<Job, Status> {
    let timeout = check_request(&request)?;
    if let Some(earlier) = coordinator.records.repeated(&request)? {
        return Ok(earlier.job());
    }
    let algorithm = request.algorithm.clone().and_then(|algorithm| algorithm.kind);
    let algorithm = NamedAlgorithm::from(algorithm.ok_or_else(|| Status::invalid_argument("no algorithm is given"))?);
    let info = coordinator.live_fleet()?.algorithm(&algorithm.name)?.clone();
    let graph = coordinator.catalog.get(&request.graph)?;
    check_arguments(&graph, &algorithm).await?;

    let place = coordinator.queue.admit()?;
    let id = coordinator.next_task_id();
    let job = Job {
        id: id.to_string(),
        graph: request.graph.clone(),
        algorithm: algorithm.name.clone(),
        arguments: algorithm.arguments.clone(),
        state: JobState::Queued.into(),
        submitted_at: SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64(),
        ..Job::default()
    };
    let start = StartJob { graph: graph.lease.id, algorithm: Some(algorithm), mode: request.mode };
    let record = match coordinator.records.enter(id, job.clone(), request)? {
        Entry::New(record) => record,
        Entry::Repeated(earlier) => return Ok(earlier.job()),
    };
    let lease = Lease { id, fleet: graph.lease.fleet.clone() };
    let span = tracing::info_span!("job", id, algorithm = %job.algorithm, graph = ?job.graph);
    tokio::spawn(Run { coordinator, record, lease, graph, info, timeout, place }.finish(start).instrument(span));
    Ok(job)
}

/// Returns the timeout, if there is one.
fn check_request(request: &SubmitJobRequest) -> Result<Option<Duration>, Status> {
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
async fn check_arguments(graph: &Resident, algorithm: &NamedAlgorithm) -> Result<(), Status> {
    let replies = graph.lease.ask_all(question::Kind::Check(algorithm.clone())).await?;
    let mut absent: Vec<_> = replies.iter().flat_map(|reply| &reply.absent_vertices).collect();
    absent.sort();
    match absent.chunk_by(|a, b| a == b).find(|same| same.len() == replies.len()) {
        Some([id, ..]) => {
            Err(Status::not_found(format!("there is no vertex {} in graph {}", quoted(id), quoted(&graph.graph.name))))
        }
        _ => Ok(()),
    }
}

struct Run {
    coordinator: Arc<Coordinator>,
    record: Arc<Record>,
    lease: Lease,
    /// Held so that the graph outlasts a drop or a replacement.
    graph: Arc<Resident>,
    info: AlgorithmInfo,
    timeout: Option<Duration>,
    place: OwnedSemaphorePermit,
}

impl Run {
    async fn finish(self, start: StartJob) {
        let submitted = Instant::now();
        tracing::debug!("queued");
        let on_event = |event| self.note(event, submitted);
        let start = command::Kind::StartJob(start);
        let outcome = task::run(&self.coordinator, &self.lease, start, self.stop(), on_event).await;
        drop((self.graph, self.place));

        let mut job = self.record.job();
        job.progress = None;
        let result = match outcome {
            Ok(ended) => Some(Arc::new(KeptResult::new(self.lease, succeed(&mut job, ended), &self.info))),
            Err(status) => {
                job.set_state(if status.code() == Code::Cancelled { JobState::Cancelled } else { JobState::Failed });
                job.failure = Some(status.into());
                None
            }
        };
        let reason = job.failure.as_ref().map(|failure| tracing::field::debug(&failure.message));
        tracing::info!(seconds = job.compute_seconds, reason, "{}", job.state().word());
        self.coordinator.metrics.count_job(&job);
        self.coordinator.records.end(&self.record, job, result);
    }

    async fn stop(&self) -> Status {
        let timed_out = async {
            let Some(timeout) = self.timeout else { return pending().await };
            tokio::time::sleep(timeout).await;
            Status::deadline_exceeded(format!("the job reached its timeout of {timeout:?}"))
        };
        tokio::select! {
            () = self.record.cancel.notified() => Status::cancelled("the job was cancelled"),
            status = timed_out => status,
        }
    }

    fn note(&self, event: Event, submitted: Instant) {
        self.record.state.send_modify(|job| match event {
            Event::Started => {
                tracing::debug!("started");
                job.set_state(JobState::Running);
                job.queued_seconds = submitted.elapsed().as_secs_f64();
            }
            Event::Activity { activity, .. } => {
                job.steps.extend(activity.steps);
                job.progress = activity.progress.or(job.progress.take());
                job.bytes_exchanged += activity.bytes_sent;
                job.wait_seconds += activity.wait_seconds;
            }
            Event::PieceTaken => {}
        });
    }
}

/// Fills in the answer, and returns how many rows each worker holds.
fn succeed(job: &mut Job, ended: Vec<Ended>) -> Vec<u64> {
    job.set_state(JobState::Succeeded);
    job.compute_seconds = task::seconds(&ended);
    job.has_result = true;
    let mut rows = Vec::new();
    for ended in ended {
        if let Some(Outcome::Answer(answer)) = ended.outcome {
            rows.push(answer.rows);
            (job.iterations, job.converged) = (answer.iterations, answer.converged);
            (job.summary, job.warnings) = (answer.summary, answer.warnings);
        }
    }
    job.rows = rows.iter().sum();
    rows
}
