//! The records of jobs, their results, and the expiry of both.

use std::{
    collections::{BTreeMap, HashMap, VecDeque},
    sync::{Arc, Mutex},
    time::Duration,
};

use gemel_proto::v1::{Job, JobState, SubmitJobRequest};
use tokio::sync::{Notify, watch};
use tonic::Status;

use crate::{Limits, lock, quoted, result::KeptResult};

/// Results other than the newest may fill one part in this many of the workers' memory.
const RESULTS_SHARE: u64 = 4;

pub(crate) struct Record {
    id: u64,
    /// Watchers read this at their own pace, so none can hold the job up.
    pub state: watch::Sender<Job>,
    pub cancel: Notify,
    request: SubmitJobRequest,
}

impl Record {
    pub fn job(&self) -> Job {
        self.state.borrow().clone()
    }

    pub async fn ended(&self) -> Job {
        // The sender is `self`'s own, so this cannot fail.
        let _ = self.state.subscribe().wait_for(Job::has_ended).await;
        self.job()
    }
}

pub(crate) enum Entry {
    New(Arc<Record>),
    /// The request key has been seen before, on this job.
    Repeated(Arc<Record>),
}

pub(crate) struct Records {
    limits: Limits,
    book: Mutex<Book>,
}

#[derive(Default)]
struct Book {
    by_id: BTreeMap<u64, Arc<Record>>,
    by_key: HashMap<String, Arc<Record>>,
    /// These two are in the order of ending, which is that of expiry.
    ended: VecDeque<Arc<Record>>,
    results: VecDeque<(Arc<Record>, Arc<KeptResult>)>,
}

impl Records {
    pub fn new(limits: Limits) -> Self {
        Self { limits, book: Mutex::default() }
    }

    pub fn repeated(&self, request: &SubmitJobRequest) -> Result<Option<Arc<Record>>, Status> {
        lock(&self.book).repeated(request)
    }

    pub fn enter(&self, id: u64, job: Job, request: SubmitJobRequest) -> Result<Entry, Status> {
        let mut book = lock(&self.book);
        if let Some(earlier) = book.repeated(&request)? {
            return Ok(Entry::Repeated(earlier));
        }
        let record = Arc::new(Record { id, state: watch::Sender::new(job), cancel: Notify::new(), request });
        if !record.request.request_key.is_empty() {
            book.by_key.insert(record.request.request_key.clone(), record.clone());
        }
        book.by_id.insert(id, record.clone());
        Ok(Entry::New(record))
    }

    /// Publishes a job's end and its result together, so that whoever sees the one finds the other.
    pub fn end(&self, record: &Arc<Record>, job: Job, result: Option<Arc<KeptResult>>) {
        let mut book = lock(&self.book);
        record.state.send_replace(job);
        book.ended.push_back(record.clone());
        book.results.extend(result.map(|result| (record.clone(), result)));
        book.expire(&self.limits);
    }

    pub fn get(&self, id: &str) -> Result<Arc<Record>, Status> {
        let record = id.parse().ok().and_then(|id| lock(&self.book).by_id.get(&id).cloned());
        record.ok_or_else(|| Status::not_found(format!("there is no job {} on record", quoted(id))))
    }

    pub fn list(&self) -> Vec<Job> {
        let records: Vec<_> = lock(&self.book).by_id.values().cloned().collect();
        records.iter().map(|record| Job { steps: Vec::new(), arguments: BTreeMap::new(), ..record.job() }).collect()
    }

    pub fn result(&self, id: &str) -> Result<Arc<KeptResult>, Status> {
        let record = self.get(id)?;
        let mut book = lock(&self.book);
        book.expire(&self.limits);
        if let Some((_, result)) = book.results.iter().rfind(|(owner, _)| owner.id == record.id) {
            return Ok(result.clone());
        }
        let job = record.state.borrow();
        Err(match (job.state(), &job.failure) {
            (JobState::Succeeded, _) => Status::not_found(format!("the result of job {id} has expired; run it again")),
            (_, Some(failure)) => Status::failed_precondition(format!("job {id} has no result: {}", failure.message)),
            (state, None) => Status::failed_precondition(format!("job {id} is still {}", state.word())),
        })
    }

    pub fn expire(&self) {
        lock(&self.book).expire(&self.limits);
    }

    /// Frees old results on a server that nobody calls.
    pub async fn expire_in_time(&self) {
        loop {
            tokio::time::sleep(self.limits.result_age.clamp(Duration::from_secs(1), Duration::from_secs(60))).await;
            self.expire();
        }
    }
}

impl Book {
    fn repeated(&self, request: &SubmitJobRequest) -> Result<Option<Arc<Record>>, Status> {
        match self.by_key.get(&request.request_key) {
            Some(earlier) if earlier.request != *request => Err(Status::already_exists(format!(
                "the request key {} belongs to job {}, which is a different request",
                quoted(&request.request_key),
                earlier.id
            ))),
            earlier => Ok(earlier.cloned()),
        }
    }

    fn expire(&mut self, limits: &Limits) {
        let mut bytes: u64 = self.results.iter().map(|(_, result)| result.bytes).sum();
        while let Some((record, oldest)) = self.results.front() {
            let fleet = &oldest.lease.fleet;
            let too_many = self.results.len() > limits.results.min(limits.records);
            let too_large = self.results.len() > 1 && bytes > fleet.memory_limit() / RESULTS_SHARE;
            if !too_many && !too_large && oldest.made.elapsed() < limits.result_age && fleet.is_alive() {
                break;
            }
            bytes -= oldest.bytes;
            record.state.send_modify(|job| job.has_result = false);
            self.results.pop_front();
        }
        let surplus = self.ended.len().saturating_sub(limits.records);
        for record in self.ended.drain(..surplus) {
            self.by_id.remove(&record.id);
            self.by_key.remove(&record.request.request_key);
            self.results.retain(|(owner, _)| owner.id != record.id);
        }
    }
}
