//! The records of jobs, and where their results are.

mod book;

use std::{
    collections::BTreeMap,
    io,
    ops::Range,
    sync::{Arc, Mutex},
    time::Duration,
};

use gemel_proto::{
    store::StoredResult,
    v1::{Job, JobState, SubmitJobRequest},
};
use tokio::sync::{OwnedSemaphorePermit, watch};
use tonic::Status;

use self::book::Book;
use crate::{
    Limits, blocking, lock, quoted,
    result::{HeldResult, Source},
    store::{Journal, Store},
};

/// Ids are noted on disk this many ahead, so that none is given out again after a crash.
const IDS_AHEAD: u64 = 1000;

pub(crate) struct Record {
    pub id: u64,
    /// Watchers read this at their own pace, so none can hold the job up.
    pub state: watch::Sender<Job>,
    pub is_cancelled: watch::Sender<bool>,
    pub request: SubmitJobRequest,
}

/// Whether someone may ask about the job after a restart, so that its record must be on disk before they hear of it.
pub(crate) fn is_awaited_later(request: &SubmitJobRequest) -> bool {
    request.detached || !request.request_key.is_empty()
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

/// Where the rows of a job that has succeeded are.
pub(crate) struct Kept {
    pub held: Arc<HeldResult>,
    pub stored: Option<StoredResult>,
}

pub(crate) enum Entry {
    New(Arc<Record>),
    /// The request key has been seen before, on this job.
    Repeated(Arc<Record>),
}

pub(crate) struct Records {
    limits: Limits,
    book: Mutex<Book>,
    store: Option<Arc<Store>>,
    free_ids: tokio::sync::Mutex<Range<u64>>,
}

impl Records {
    pub fn open(limits: Limits, store: Option<Arc<Store>>) -> io::Result<Self> {
        let (mut book, mut first_id) = (Book::default(), 1);
        if let Some(store) = &store {
            book.journal = Some(Journal::start(store.clone())?.into());
            first_id = store.id_limit()?.max(1);
            for (id, stored) in store.records()? {
                let result = stored.result.filter(|_| store.has_result(id));
                let mut job = Job { has_result: result.is_some(), ..stored.job.unwrap_or_default() };
                if !job.has_ended() {
                    job.set_state(JobState::Failed);
                    job.failure = Some(Status::unavailable("the server stopped before the job had ended").into());
                }
                let record = book.add(id, job, stored.request.unwrap_or_default());
                book.stored.extend(result.map(|result| (record.clone(), result)));
                book.ended.push_back(record);
                first_id = first_id.max(id + 1);
            }
            book.expire(&limits);
        }
        Ok(Self { limits, book: Mutex::new(book), store, free_ids: (first_id..first_id).into() })
    }

    pub async fn next_id(&self) -> Result<u64, Status> {
        let mut free = self.free_ids.lock().await;
        if free.is_empty() {
            let limit = free.end + IDS_AHEAD;
            if let Some(store) = self.store.clone() {
                blocking(move || store.raise_id_limit(limit).map_err(crate::store::failure)).await?;
            }
            free.end = limit;
        }
        free.start += 1;
        Ok(free.start - 1)
    }

    /// Waits until the records are stored as they are now.
    pub async fn flush(&self) {
        let journal = lock(&self.book).journal.clone();
        if let Some(journal) = journal {
            journal.flush().await;
        }
    }

    pub fn repeated(&self, request: &SubmitJobRequest) -> Result<Option<Arc<Record>>, Status> {
        lock(&self.book).repeated(request)
    }

    pub fn enter(&self, id: u64, job: Job, request: SubmitJobRequest) -> Result<Entry, Status> {
        let mut book = lock(&self.book);
        if let Some(earlier) = book.repeated(&request)? {
            return Ok(Entry::Repeated(earlier));
        }
        let record = book.add(id, job, request);
        book.note(&record, &record.state.borrow(), None);
        Ok(Entry::New(record))
    }

    /// Publishes a job's end and its result together, so that whoever sees the one finds the other, and
    /// its place in the queue free.
    pub async fn end(&self, record: &Arc<Record>, job: Job, kept: Option<Kept>, place: OwnedSemaphorePermit) {
        let (held, stored) = kept.map(|kept| (kept.held, kept.stored)).unzip();
        let stored = stored.flatten();
        lock(&self.book).note(record, &job, stored.clone());
        if is_awaited_later(&record.request) {
            self.flush().await;
        }
        let mut book = lock(&self.book);
        drop(place);
        record.state.send_replace(job);
        book.ended.push_back(record.clone());
        book.results.extend(held.map(|result| (record.clone(), result)));
        book.stored.extend(stored.map(|result| (record.clone(), result)));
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

    pub fn result(&self, id: &str) -> Result<Source, Status> {
        let record = self.get(id)?;
        let mut book = lock(&self.book);
        book.expire(&self.limits);
        if let Some((_, result)) = book.results.iter().rfind(|(owner, _)| owner.id == record.id) {
            return Ok(Source::Held(result.clone()));
        }
        if let Some((store, result)) = self.store.clone().zip(book.stored_result(record.id).cloned()) {
            return Ok(Source::Stored { store, job: record.id, result });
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
