//! The records of all jobs, in memory and on disk, and where their results are.

use std::{
    collections::HashSet,
    io,
    ops::Range,
    sync::{Arc, Mutex},
    time::Duration,
};

use gemel_proto::{
    store::{self as stored, StoredResult},
    v1::{Job, JobState, SubmitJobRequest},
};
use tokio::sync::OwnedSemaphorePermit;
use tonic::Status;

use super::{
    record::{self, Record, is_awaited_later},
    result::HeldResult,
    table::Table,
};
use crate::{
    base::{Limits, blocking, lock, quoted},
    store::{
        self, Store,
        journal::{self, Journal},
        results,
    },
};

/// Ids are noted on disk this many ahead, so that none is given out again after a crash.
const IDS_AHEAD: u64 = 1000;

/// Where the rows of a job that has succeeded are.
pub(super) struct Kept {
    pub held: Arc<HeldResult>,
    pub stored: Option<StoredResult>,
}

/// Where a reader gets them.
pub(super) enum ResultSource {
    Held(Arc<HeldResult>),
    Stored { store: Arc<Store>, job: u64, result: StoredResult },
}

pub(super) enum Submission {
    New(Arc<Record>),
    /// The request key has been seen before, on this job.
    Repeated(Arc<Record>),
}

pub(crate) struct Records {
    limits: Limits,
    table: Mutex<Table>,
    store: Option<Arc<Store>>,
    free_ids: tokio::sync::Mutex<Range<u64>>,
    /// Held while a job with a request key is entered, so that a repeat never hears of a job that is not stored yet.
    entering_key: tokio::sync::Mutex<()>,
}

impl Records {
    pub fn open(limits: Limits, store: Option<Arc<Store>>) -> io::Result<Self> {
        let (mut table, mut first_id) = (Table::default(), 1);
        if let Some(store) = &store {
            let journal = table.journal.insert(Journal::start(store.clone())?.into()).clone();
            let mut files: HashSet<_> = results::ids(store)?.into_iter().collect();
            first_id = journal::id_limit(store)?.max(1);
            for (id, stored) in journal::records(store)? {
                let has_file = files.remove(&id);
                if has_file && stored.result.is_none() {
                    // The server stopped between writing the rows and recording that it had.
                    journal.remove_result(id);
                }
                let result = stored.result.filter(|_| has_file);
                let mut job = Job { has_result: result.is_some(), ..stored.job.unwrap_or_default() };
                record::bound(&mut job);
                if !job.has_ended() {
                    job.set_state(JobState::Failed);
                    job.failure = Some(Status::unavailable("the server stopped before the job had ended").into());
                }
                let record = table.add(id, job, stored.request.unwrap_or_default());
                table.end(&record, None, result);
                first_id = first_id.max(id + 1);
            }
            files.into_iter().for_each(|id| results::set_aside(store, id, "its job has no record"));
            table.expire(&limits);
        }
        let free_ids = (first_id..first_id).into();
        Ok(Self { limits, table: Mutex::new(table), store, free_ids, entering_key: Default::default() })
    }

    async fn next_id(&self) -> Result<u64, Status> {
        let mut free = self.free_ids.lock().await;
        if free.is_empty() {
            let limit = free.end + IDS_AHEAD;
            if let Some(store) = self.store.clone() {
                blocking(move || journal::raise_id_limit(&store, limit).map_err(store::failure)).await?;
            }
            free.end = limit;
        }
        free.start += 1;
        Ok(free.start - 1)
    }

    /// Waits until the records are stored as they are now.
    pub async fn flush(&self) {
        let journal = lock(&self.table).journal.clone();
        if let Some(journal) = journal {
            journal.flush().await;
        }
    }

    pub(super) fn repeated(&self, request: &SubmitJobRequest) -> Result<Option<Arc<Record>>, Status> {
        lock(&self.table).repeated(request)
    }

    /// Gives a job its id. Fails, and leaves no trace of the job, if its record must be stored and cannot be.
    pub(super) async fn enter(&self, job: Job, request: SubmitJobRequest) -> Result<Submission, Status> {
        let _only_one = if request.request_key.is_empty() { None } else { Some(self.entering_key.lock().await) };
        if let Some(earlier) = self.repeated(&request)? {
            return Ok(Submission::Repeated(earlier));
        }
        let id = self.next_id().await?;
        let job = Job { id: id.to_string(), ..job };
        if let Err(status) = self.write(id, &job, &request, None).await {
            lock(&self.table).journal.iter().for_each(|journal| journal.remove(id));
            return Err(Status::new(status.code(), format!("the job was not accepted: {}", status.message())));
        }
        Ok(Submission::New(lock(&self.table).add(id, job, request)))
    }

    /// Waits for the disk only if someone may ask about the job after a restart.
    async fn write(
        &self,
        id: u64,
        job: &Job,
        request: &SubmitJobRequest,
        result: Option<StoredResult>,
    ) -> Result<(), Status> {
        let Some(journal) = lock(&self.table).journal.clone() else { return Ok(()) };
        let record = stored::Record { job: Some(job.clone()), request: Some(request.clone()), result };
        if is_awaited_later(request) {
            return journal.write_durably(id, record).await;
        }
        journal.write(id, record);
        Ok(())
    }

    /// Publishes a job's end and its result together, so that whoever sees the one finds the other, and
    /// its place in the queue free.
    pub(super) async fn end(&self, record: &Record, mut job: Job, kept: Option<Kept>, place: OwnedSemaphorePermit) {
        let (held, stored) = kept.map(|kept| (kept.held, kept.stored)).unzip();
        let stored = stored.flatten();
        record::bound(&mut job);
        if let Err(status) = self.write(record.id, &job, &record.request, stored.clone()).await {
            job.warnings.push(format!("the job's outcome will not outlast a restart: {}", status.message()));
        }
        let mut table = lock(&self.table);
        drop(place);
        record.state.send_replace(job);
        table.end(record, held, stored);
        table.expire(&self.limits);
    }

    pub fn get(&self, id: &str) -> Result<Arc<Record>, Status> {
        let record = id.parse().ok().and_then(|id| lock(&self.table).by_id.get(&id).cloned());
        record.ok_or_else(|| Status::not_found(format!("there is no job {} on record", quoted(id))))
    }

    /// The records from this id on, oldest first.
    pub fn list(&self, first: u64) -> Vec<Arc<Record>> {
        lock(&self.table).by_id.range(first..).map(|(_, record)| record.clone()).collect()
    }

    pub(super) fn result(&self, id: &str) -> Result<ResultSource, Status> {
        let record = self.get(id)?;
        let (id, mut table) = (record.id, lock(&self.table));
        table.expire(&self.limits);
        if let Some(result) = table.held.get(id) {
            return Ok(ResultSource::Held(result.clone()));
        }
        if let Some((store, result)) = self.store.clone().zip(table.stored.get(id).cloned()) {
            return Ok(ResultSource::Stored { store, job: id, result });
        }
        let job = record.state.borrow();
        Err(match (job.state(), &job.failure) {
            (JobState::Succeeded, _) => Status::not_found(format!("the result of job {id} has expired; run it again")),
            (_, Some(failure)) => Status::failed_precondition(format!("job {id} has no result: {}", failure.message)),
            (state, None) => Status::failed_precondition(format!("job {id} is still {}", state.word())),
        })
    }

    /// Blocks. Takes a damaged result out of service, unless it has expired meanwhile. Returns whether it did.
    pub(super) fn set_result_aside(&self, store: &Store, id: u64, reason: &io::Error) -> bool {
        let is_kept = lock(&self.table).stored.get(id).is_some();
        if is_kept {
            results::set_aside(store, id, reason);
            lock(&self.table).remove_stored(id);
        }
        is_kept
    }

    pub fn expire(&self) {
        lock(&self.table).expire(&self.limits);
    }

    /// Frees old results on a server that nobody calls.
    pub async fn expire_in_time(&self) {
        loop {
            tokio::time::sleep(self.limits.result_age.clamp(Duration::from_secs(1), Duration::from_secs(60))).await;
            self.expire();
        }
    }
}
