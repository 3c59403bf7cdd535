//! What the records' one lock guards, and the rules by which they expire.

use std::{
    collections::{BTreeMap, HashMap, VecDeque},
    sync::Arc,
};

use gemel_proto::{
    store::{self, StoredResult},
    v1::{Job, SubmitJobRequest},
};
use tokio::sync::watch;
use tonic::Status;

use super::Record;
use crate::{Limits, quoted, result::HeldResult, store::Journal};

/// Results other than the newest may fill one part in this many of the workers' memory.
const RESULTS_SHARE: u64 = 4;

#[derive(Default)]
pub(super) struct Book {
    pub journal: Option<Arc<Journal>>,
    pub by_id: BTreeMap<u64, Arc<Record>>,
    by_key: HashMap<String, Arc<Record>>,
    /// These three are in the order of ending, which is that of expiry.
    pub ended: VecDeque<Arc<Record>>,
    pub results: VecDeque<(Arc<Record>, Arc<HeldResult>)>,
    pub stored: VecDeque<(Arc<Record>, StoredResult)>,
}

impl Book {
    pub fn add(&mut self, id: u64, job: Job, request: SubmitJobRequest) -> Arc<Record> {
        let record = Record { id, state: watch::Sender::new(job), is_cancelled: watch::Sender::new(false), request };
        let record = Arc::new(record);
        if !record.request.request_key.is_empty() {
            self.by_key.insert(record.request.request_key.clone(), record.clone());
        }
        self.by_id.insert(id, record.clone());
        record
    }

    pub fn stored_result(&self, id: u64) -> Option<&StoredResult> {
        self.stored.iter().find(|(owner, _)| owner.id == id).map(|(_, result)| result)
    }

    pub fn note(&self, record: &Record, job: &Job, result: Option<StoredResult>) {
        if let Some(journal) = &self.journal {
            journal.write(
                record.id,
                store::Record { job: Some(job.clone()), request: Some(record.request.clone()), result },
            );
        }
    }

    pub fn repeated(&self, request: &SubmitJobRequest) -> Result<Option<Arc<Record>>, Status> {
        match self.by_key.get(&request.request_key) {
            Some(earlier) if earlier.request != *request => Err(Status::already_exists(format!(
                "the request key {} belongs to job {}, which is a different request",
                quoted(&request.request_key),
                earlier.id
            ))),
            earlier => Ok(earlier.cloned()),
        }
    }

    pub fn expire(&mut self, limits: &Limits) {
        let mut bytes: u64 = self.results.iter().map(|(_, result)| result.bytes).sum();
        while let Some((record, oldest)) = self.results.front() {
            let fleet = &oldest.lease.fleet;
            let too_many = self.results.len() > limits.results.min(limits.records);
            let too_large = self.results.len() > 1 && bytes > fleet.memory_limit() / RESULTS_SHARE;
            if !too_many && !too_large && oldest.made.elapsed() < limits.result_age && fleet.is_alive() {
                break;
            }
            bytes -= oldest.bytes;
            record.state.send_modify(|job| job.has_result = self.stored_result(record.id).is_some());
            self.results.pop_front();
        }
        for (record, _) in self.stored.drain(..self.stored.len().saturating_sub(limits.results)) {
            self.journal.iter().for_each(|journal| journal.remove_result(record.id));
            record
                .state
                .send_modify(|job| job.has_result = self.results.iter().any(|(owner, _)| owner.id == record.id));
        }
        let surplus = self.ended.len().saturating_sub(limits.records);
        for record in self.ended.drain(..surplus) {
            self.journal.iter().for_each(|journal| journal.remove(record.id));
            self.by_id.remove(&record.id);
            self.by_key.remove(&record.request.request_key);
            self.results.retain(|(owner, _)| owner.id != record.id);
            self.stored.retain(|(owner, _)| owner.id != record.id);
        }
    }
}
