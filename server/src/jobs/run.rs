//! Takes a job from the queue to its end, and starts it again if the workers are lost.
//!
//! Long jobs may fill all running places. A queued job therefore gets a trial of a few turns, which is all that a
//! quick one needs. Any other is stopped, so that it holds no memory while it waits, and keeps its place in the queue.

use std::{future::pending, pin::pin, sync::Arc, time::Duration};

use gemel_proto::{
    fleet::{Ended, GraphVersion, StartJob, command, ended::Outcome},
    v1::{AlgorithmInfo, Job, JobState, NamedAlgorithm, SubmitJobRequest, Work},
};
use tokio::{
    sync::{Notify, OwnedSemaphorePermit, SemaphorePermit},
    time::Instant,
};
use tonic::{Code, Status};

use super::{
    Jobs, Record,
    records::Kept,
    result::{Extent, HeldResult},
    steps::Steps,
};
use crate::{
    base::unless,
    catalog::{GraphEntry, change, restore},
    fleet::Handle,
    scheduler::{
        outcome,
        task::{self, Event},
    },
};

const TRIAL_TURNS: u64 = 4;

pub(super) struct Run {
    pub jobs: Arc<Jobs>,
    pub record: Arc<Record>,
    /// Held so that the graph outlasts a drop or a replacement.
    pub graph: Arc<GraphEntry>,
    pub algorithm: NamedAlgorithm,
    pub info: AlgorithmInfo,
    pub submitted: Instant,
    pub timeout: Option<Duration>,
    pub place: OwnedSemaphorePermit,
}

/// What the workers are told of a job, but for where its graph is.
pub(super) fn command(request: &SubmitJobRequest, algorithm: &NamedAlgorithm, graph: &GraphEntry) -> StartJob {
    StartJob {
        graph: 0,
        algorithm: Some(algorithm.clone()),
        mode: request.mode,
        force_methods: request.force_methods.clone(),
        view: request.view.clone(),
        with_properties: request.with_properties.clone(),
        save_as: request.save_as.clone(),
        graph_version: Some(GraphVersion { name: graph.name.clone(), version: graph.version() }),
    }
}

impl Run {
    pub async fn finish(self) {
        let (job, result) = self.outcome().await;
        drop(self.graph);
        self.jobs.records.end(&self.record, job, result, self.place).await;
    }

    /// The job as it ended, and its result.
    pub async fn outcome(&self) -> (Job, Option<Kept>) {
        tracing::debug!("queued");
        let (mut job, result) = match self.run_with_retries().await {
            Ok((job, kept)) => (job, Some(kept)),
            Err(status) => {
                let mut job = self.record.job();
                job.set_state(if status.code() == Code::Cancelled { JobState::Cancelled } else { JobState::Failed });
                job.failure = Some(status.into());
                (job, None)
            }
        };
        job.progress = None;
        let reason = job.failure.as_ref().map(|failure| failure.message.as_str());
        tracing::info!(seconds = job.compute_seconds, reason, "{}", job.state().word());
        self.jobs.scheduler.counters.count_job(&job);
        (job, result)
    }

    /// Only a job that has the turn can be the cause of a fleet's death, so only that counts against it.
    async fn run_with_retries(&self) -> Result<(Job, Kept), Status> {
        let mut was_suspect = false;
        loop {
            let graph = unless(self.stop(), self.resident()).await??;
            let mut has_turn = false;
            let reason = match self.run_in_a_place(&graph, &mut has_turn).await {
                Err(reason) if !graph.fleet.is_alive() && self.graph.snapshot.is_some() => reason,
                outcome => return outcome,
            };
            if has_turn && std::mem::replace(&mut was_suspect, true) {
                let message = format!("the workers were lost twice while they ran this job; {}", reason.message());
                return Err(Status::unavailable(message));
            }
            tracing::warn!(reason = reason.message(), "interrupted");
            self.requeue();
        }
    }

    fn requeue(&self) {
        self.record.state.send_modify(|job| {
            job.set_state(JobState::Queued);
            (job.steps, job.progress, job.bytes_exchanged, job.wait_seconds, job.work) = Default::default();
        });
    }

    async fn resident(&self) -> Result<Arc<Handle>, Status> {
        self.jobs.scheduler.fleet.next_alive().await?;
        restore::resident(&self.jobs.catalog, &self.graph).await
    }

    async fn run_in_a_place(&self, graph: &Handle, has_turn: &mut bool) -> Result<(Job, Kept), Status> {
        let queue = &self.jobs.scheduler.queue;
        let mut running = pin!(queue.start_job());
        let trial = tokio::select! {
            biased;
            reason = self.stop() => return Err(reason),
            place = &mut running => return self.attempt(graph, place?, None, has_turn).await,
            place = queue.start_trial() => place?,
        };
        match self.attempt(graph, trial, Some(TRIAL_TURNS), has_turn).await {
            // The memory that it lacks may be that of the running jobs.
            Err(reason) if matches!(reason.code(), Code::Aborted | Code::ResourceExhausted) => self.requeue(),
            outcome => return outcome,
        }
        self.attempt(graph, unless(self.stop(), running).await??, None, has_turn).await
    }

    /// Ends as aborted after `most_turns`.
    async fn attempt(
        &self,
        graph: &Handle,
        place: SemaphorePermit<'_>,
        most_turns: Option<u64>,
        has_turn: &mut bool,
    ) -> Result<(Job, Kept), Status> {
        let handle = Handle::new(graph.fleet.clone());
        let start = StartJob { graph: graph.id, ..command(&self.record.request, &self.algorithm, &self.graph) };
        let (mut steps, mut turns, too_many_turns) = (Steps::new(handle.fleet.size()), 0, Notify::new());
        let on_event = |event| match event {
            Event::Turn { held } => {
                *has_turn = held;
                turns += u64::from(!held);
                if most_turns == Some(turns) {
                    too_many_turns.notify_one();
                }
            }
            Event::Started => self.record.state.send_modify(|job| {
                tracing::debug!("started");
                job.set_state(JobState::Running);
                job.queued_seconds = self.submitted.elapsed().as_secs_f64();
            }),
            Event::Activity { rank, activity } => self.record.state.send_modify(|job| {
                job.steps.extend(steps.add(rank, activity.steps));
                Work::add(&mut job.work, activity.work);
                job.progress = activity.progress.or(job.progress.take());
                job.bytes_exchanged += activity.bytes_sent;
                job.wait_seconds += activity.wait_seconds;
            }),
            _ => {}
        };
        let stop = async {
            unless(self.stop(), too_many_turns.notified())
                .await
                .err()
                .unwrap_or_else(|| Status::aborted("the trial is over"))
        };
        let ended =
            task::run(&self.jobs.scheduler, &handle, command::Kind::StartJob(start), Some(place), stop, on_event).await;
        self.record.state.send_modify(|job| job.steps.extend(steps.rest()));
        let mut job = self.record.job();
        let extent = succeed(&mut job, ended?);
        let held = Arc::new(HeldResult::new(handle, extent, &self.info, &self.graph));
        if !self.record.request.save_as.is_empty() {
            let result = (&held.handle, self.record.request.save_as.clone());
            job.saved_properties =
                change::save_result(&self.jobs.catalog, &held.lineage, result, self.stop()).await?.properties;
        }
        let Some(store) = self.jobs.catalog.store.clone().filter(|_| self.record.request.detached) else {
            return Ok((job, Kept { held, stored: None }));
        };
        let saved = tokio::select! {
            saved = held.save(store, self.record.id) => saved,
            reason = self.stop() => return Err(reason),
        };
        if let Err(reason) = &saved {
            graph.fleet.check_alive()?;
            job.warnings.push(format!("the result will not outlast a restart: {}", reason.message()));
        }
        Ok((job, Kept { held, stored: saved.ok() }))
    }

    async fn stop(&self) -> Status {
        let timed_out = async {
            let Some(timeout) = self.timeout else { return pending().await };
            tokio::time::sleep(timeout.saturating_sub(self.submitted.elapsed())).await;
            Status::deadline_exceeded(format!("the job reached its timeout of {timeout:?}"))
        };
        let mut is_cancelled = self.record.is_cancelled.subscribe();
        tokio::select! {
            _ = is_cancelled.wait_for(|is_cancelled| *is_cancelled) => Status::cancelled("the job was cancelled"),
            status = timed_out => status,
        }
    }
}

/// Fills in the answer.
pub(super) fn succeed(job: &mut Job, ended: Vec<Ended>) -> Extent {
    job.set_state(JobState::Succeeded);
    job.compute_seconds = outcome::seconds(&ended);
    job.peak_memory_bytes = outcome::peak_bytes(&ended);
    job.has_result = true;
    job.methods = ended.first().map(|ended| ended.methods.clone()).unwrap_or_default();
    let mut extent = Extent::default();
    for ended in ended {
        if let Some(Outcome::Answer(answer)) = ended.outcome {
            extent.rows_by_rank.push(answer.rows);
            extent.columns = answer.columns;
            extent.joined_bytes += answer.joined_bytes;
            job.view_seconds = job.view_seconds.max(answer.view_seconds);
            (job.iterations, job.converged) = (answer.iterations, answer.converged);
            (job.summary, job.warnings) = (answer.summary, answer.warnings);
            if job.choices.is_empty() {
                job.choices = answer.choices;
            }
        }
    }
    job.rows = extent.rows_by_rank.iter().sum();
    extent
}
