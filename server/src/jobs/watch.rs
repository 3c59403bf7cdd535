//! Turns the changes of a job's record into one watcher's events.

use gemel_proto::v1::{Job, JobState, Progress, WatchJobRequest, WatchJobResponse, watch_job_response::Event};

use super::Record;
use crate::base::{Responses, responses};

pub(crate) fn follow(record: &Record, request: &WatchJobRequest) -> Responses<WatchJobResponse> {
    let mut changes = record.state.subscribe();
    let with_steps = !request.skip_steps;
    let mut seen = Seen { with_steps, steps_at_end: with_steps || request.steps_at_end, ..Seen::default() };
    let (client, stream) = responses();
    tokio::spawn(async move {
        loop {
            let (events, has_ended) = {
                let job = changes.borrow_and_update();
                (seen.catch_up(&job), job.has_ended())
            };
            for event in events {
                if client.send(Ok(WatchJobResponse { event: Some(event) })).await.is_err() {
                    return;
                }
            }
            if has_ended {
                return;
            }
            tokio::select! {
                // The record goes only after the job has ended, and that change is seen first.
                changed = changes.changed() => if changed.is_err() { return },
                () = client.closed() => return,
            }
        }
    });
    stream
}

#[derive(Default)]
struct Seen {
    with_steps: bool,
    steps_at_end: bool,
    state: JobState,
    steps: usize,
    progress: Option<Progress>,
}

impl Seen {
    fn catch_up(&mut self, job: &Job) -> Vec<Event> {
        let mut events = Vec::new();
        if job.state() != self.state && !job.has_ended() {
            self.state = job.state();
            events.push(Event::Job(Job { steps: Vec::new(), ..job.clone() }));
        }
        if self.with_steps {
            // A job that starts again also starts its steps again.
            self.steps = if job.steps.len() < self.steps { 0 } else { self.steps };
            events.extend(job.steps.iter().skip(self.steps).cloned().map(Event::Step));
            self.steps = job.steps.len();
        }
        if job.progress != self.progress {
            self.progress.clone_from(&job.progress);
            events.extend(job.progress.clone().map(Event::Progress));
        }
        if job.has_ended() {
            events.push(Event::Job(if self.steps_at_end {
                job.clone()
            } else {
                Job { steps: Vec::new(), ..job.clone() }
            }));
        }
        events
    }
}
