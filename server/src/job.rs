//! Checks a job and puts it in the queue.

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use gemel_proto::{
    fleet::question,
    v1::{Job, JobState, Mode, NamedAlgorithm, SubmitJobRequest},
};
use prost::Message;
use tokio::time::Instant;
use tonic::Status;
use tracing::Instrument;

use crate::{
    catalog,
    coordinator::Coordinator,
    quoted,
    records::{Entry, is_awaited_later},
    restore,
    run::Run,
};

const MAX_KEY_BYTES: usize = 256;
/// A record keeps its arguments, and must fit in one message together with its steps.
const MAX_REQUEST_BYTES: usize = 1 << 20;

pub(crate) async fn submit(coordinator: Arc<Coordinator>, request: SubmitJobRequest) -> Result<Job, Status> {
    let (submitted, timeout) = (Instant::now(), check_request(&request)?);
    if let Some(earlier) = coordinator.records.repeated(&request)? {
        return Ok(earlier.job());
    }
    let algorithm = request.algorithm.clone().and_then(|algorithm| algorithm.kind);
    let algorithm = NamedAlgorithm::from(algorithm.ok_or_else(|| Status::invalid_argument("no algorithm is given"))?);
    let info = coordinator.live_fleet().await?.algorithm(&algorithm.name)?.clone();
    let graph = coordinator.catalog.get(&request.graph)?;
    check_arguments(&coordinator, &graph, &algorithm).await?;

    let place = coordinator.queue.admit()?;
    let id = coordinator.records.next_id().await?;
    let job = Job {
        id: id.to_string(),
        graph: request.graph.clone(),
        algorithm: algorithm.name.clone(),
        arguments: algorithm.arguments.clone(),
        state: JobState::Queued.into(),
        submitted_at: SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64(),
        ..Job::default()
    };
    let record = match coordinator.records.enter(id, job.clone(), request)? {
        Entry::New(record) => record,
        Entry::Repeated(earlier) => return Ok(earlier.job()),
    };
    let must_be_stored = is_awaited_later(&record.request);
    let span = tracing::info_span!("job", id, algorithm = %job.algorithm, graph = job.graph);
    let run = Run { coordinator: coordinator.clone(), record, graph, algorithm, info, submitted, timeout, place };
    tokio::spawn(run.finish().instrument(span));
    if must_be_stored {
        coordinator.records.flush().await;
    }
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
async fn check_arguments(
    coordinator: &Arc<Coordinator>,
    graph: &Arc<catalog::Entry>,
    algorithm: &NamedAlgorithm,
) -> Result<(), Status> {
    let replies = loop {
        let lease = restore::resident(coordinator, graph).await?;
        match lease.ask_all(question::Kind::Check(algorithm.clone())).await {
            Err(_) if !lease.fleet.is_alive() => {}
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
