//! Answers a question in one call. A small one runs beside the task that has the turn. Any other becomes a job that has no
//! record, and ends with its caller.

use std::{sync::Arc, time::Duration};

use gemel_proto::{
    fleet::{Ended, SmallQuestion, ended::Outcome, question},
    v1::{
        AskRequest, AskResponse, Job, NamedAlgorithm, RowBatch, SubmitJobRequest, ask_request,
        read_result_request::Selection,
    },
};
use prost::Message;
use tokio::{
    sync::{oneshot, watch},
    time::Instant,
};
use tonic::Status;

use super::{
    Jobs, Record, record,
    records::Submission,
    result::{self, BATCH_BYTES},
    run::{self, Run, succeed},
    submit,
};

const MOST_ROWS: u64 = 1 << 16;
/// What takes longer is worth all threads, and a turn.
const SMALL_TIME: Duration = Duration::from_millis(200);
/// A question with more than a few dozen vertices in it is not tried on one thread.
const SMALL_BYTES: usize = 2048;

/// The form in which the caller wants the rows.
struct Wanted {
    selection: Option<Selection>,
    packed: bool,
    keep_large: bool,
}

pub(crate) async fn ask(jobs: Arc<Jobs>, request: AskRequest) -> Result<AskResponse, Status> {
    let AskRequest { graph, algorithm, selection, timeout_seconds, packed, keep_large, view, with_properties } =
        request;
    let selection = selection.map(|selection| match selection {
        ask_request::Selection::Top(count) => Selection::Top(count),
        ask_request::Selection::Vertices(vertices) => Selection::Vertices(vertices),
    });
    result::check_selection(selection.as_ref())?;
    let request =
        SubmitJobRequest { graph, algorithm, timeout_seconds, view, with_properties, ..SubmitJobRequest::default() };
    let (submitted, timeout, algorithm) = (Instant::now(), submit::check_request(&request)?, submit::named(&request)?);
    let (fleet, wanted) = (jobs.scheduler.fleet.alive().await?, Wanted { selection, packed, keep_large });
    let (info, graph) = (fleet.algorithm(&algorithm.name)?, jobs.catalog.graphs.get(&request.graph)?);
    let (place, job) = (jobs.scheduler.queue.admit()?, submit::queued(&request, &algorithm, &graph));

    let is_plain = request.view.is_none() && request.with_properties.is_empty();
    let may_be_small =
        is_plain && info.answers_small_questions && fleet.size() == 1 && algorithm.encoded_len() <= SMALL_BYTES;
    if let Some(handle) = graph.built().filter(|_| may_be_small)
        && let Ok(reply) = handle.ask(0, small(&algorithm, timeout)).await
        && let Some((answer, batch)) = reply.answer.zip(reply.batch)
    {
        let mut job = job.clone();
        succeed(
            &mut job,
            vec![Ended { seconds: reply.seconds, outcome: Some(Outcome::Answer(answer)), ..Ended::default() }],
        );
        if let Some(response) =
            wanted.response(&job, result::joined(vec![batch], wanted.selection.as_ref(), info.lowest_first)?)
        {
            jobs.scheduler.counters.count_outcome(&job);
            return Ok(response);
        }
    }

    submit::check_arguments(&jobs, &graph, &run::command(&request, &algorithm, &graph)).await?;
    let record =
        Arc::new(Record { id: 0, state: watch::Sender::new(job), is_cancelled: watch::Sender::new(false), request });
    let run = Run { jobs, record, graph, algorithm, info: info.clone(), submitted, timeout, place };
    // A task of its own, since a job must be wound down on the workers even if the caller gives up.
    let (mut reply, replied) = oneshot::channel();
    tokio::spawn(async move {
        let (record, mut answering) = (run.record.clone(), std::pin::pin!(as_a_job(run, wanted)));
        tokio::select! {
            response = &mut answering => return drop(reply.send(response)),
            () = reply.closed() => record.is_cancelled.send_replace(true),
        };
        let _nobody_waits = answering.await;
    });
    replied.await.map_err(|_| Status::unavailable("the server has stopped"))?
}

fn small(algorithm: &NamedAlgorithm, timeout: Option<Duration>) -> question::Kind {
    let most_seconds = timeout.unwrap_or(SMALL_TIME).min(SMALL_TIME).as_secs_f64();
    question::Kind::Small(SmallQuestion { algorithm: Some(algorithm.clone()), most_seconds, most_rows: MOST_ROWS })
}

async fn as_a_job(run: Run, wanted: Wanted) -> Result<AskResponse, Status> {
    let (job, kept) = run.outcome().await;
    let Some(kept) = kept else { return Err(job.failure.unwrap_or_default().into()) };
    let (rows, row_bytes) = (job.rows, kept.held.row_bytes);
    let asked = match &wanted.selection {
        Some(Selection::Top(count)) => rows.min(*count),
        Some(Selection::Vertices(vertices)) => rows.min(vertices.ids.len() as u64),
        None => rows,
    };
    if asked <= MOST_ROWS
        && asked * row_bytes <= BATCH_BYTES as u64
        && let Some(response) =
            wanted.response(&job, result::in_one_batch(&kept.held, wanted.selection.as_ref()).await?)
    {
        return Ok(response);
    }
    if !wanted.keep_large {
        return Err(Status::out_of_range(format!(
            "the answer has {rows} rows, and Ask gives at most {MOST_ROWS} rows and {} MiB; ask for the top ones, or \
             stream all of them with SubmitJob and ReadResult",
            BATCH_BYTES >> 20
        )));
    }
    let (Submission::New(record) | Submission::Repeated(record)) =
        run.jobs.records.enter(run.record.job(), run.record.request.clone()).await?;
    run.jobs.records.end(&record, Job { id: record.id.to_string(), ..job }, Some(kept), run.place).await;
    Ok(AskResponse { job: Some(record.listed()), ..AskResponse::default() })
}

impl Wanted {
    /// `None` if it would be too large.
    fn response(&self, job: &Job, batch: RowBatch) -> Option<AskResponse> {
        let mut job = Job { steps: Vec::new(), arguments: Default::default(), has_result: false, ..job.clone() };
        record::bound(&mut job);
        let response = match self.packed {
            _ if batch.rows > MOST_ROWS => return None,
            true => AskResponse { batch: Some(batch), job: Some(job), ..AskResponse::default() },
            false => AskResponse::plain(job, &batch),
        };
        (response.encoded_len() <= BATCH_BYTES).then_some(response)
    }
}
