//! What the records' one lock guards, and the rules by which results and records expire.

use std::{
    collections::{BTreeMap, HashMap, HashSet, VecDeque},
    sync::Arc,
};

use gemel_proto::{
    store::StoredResult,
    v1::{Job, SubmitJobRequest},
};
use prost::Message;
use tokio::sync::watch;
use tonic::Status;

use super::{Record, result::HeldResult, retained::Retained};
use crate::{
    base::{Limits, now, quoted},
    store::journal::Journal,
};

/// By default, results may fill one part in this many of the workers' memory.
const RESULTS_PART: u64 = 4;

#[derive(Default)]
pub(super) struct Table {
    pub journal: Option<Arc<Journal>>,
    pub by_id: BTreeMap<u64, Arc<Record>>,
    by_key: HashMap<String, Arc<Record>>,
    /// In the order of ending.
    ended: VecDeque<u64>,
    /// Older than those, and on record only for as long as they have a result.
    kept_for_result: HashSet<u64>,
    pub held: Retained<Arc<HeldResult>>,
    pub stored: Retained<StoredResult>,
}

impl Table {
    pub fn add(&mut self, id: u64, job: Job, request: SubmitJobRequest) -> Arc<Record> {
        let record = Record { id, state: watch::Sender::new(job), is_cancelled: watch::Sender::new(false), request };
        let record = Arc::new(record);
        if !record.request.request_key.is_empty() {
            self.by_key.insert(record.request.request_key.clone(), record.clone());
        }
        self.by_id.insert(id, record.clone());
        record
    }

    pub fn end(&mut self, record: &Record, held: Option<Arc<HeldResult>>, stored: Option<StoredResult>) {
        let record_bytes = (record.state.borrow().encoded_len() + record.request.encoded_len()) as u64;
        self.ended.push_back(record.id);
        if let Some(held) = held {
            self.held.add(record.id, held.clone(), held.bytes, record_bytes);
        }
        if let Some(stored) = stored {
            self.stored.add(record.id, stored.clone(), stored.bytes, record_bytes);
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
        while let Some((id, oldest)) = self.held.oldest() {
            let fleet = &oldest.handle.fleet;
            let bytes = limits.result_bytes.unwrap_or(fleet.memory_limit() / RESULTS_PART);
            let is_old = oldest.made.elapsed() >= limits.result_age;
            if !is_old && fleet.is_alive() && !self.held.exceeds(limits.results, bytes) {
                break;
            }
            self.held.remove(id);
            self.note_result_gone(id);
        }
        while let Some((id, oldest)) = self.stored.oldest() {
            let is_old = oldest.stored_at.is_some_and(|time| now() - time >= limits.stored_result_age.as_secs_f64());
            if !is_old && !self.stored.exceeds(limits.results, limits.stored_result_bytes) {
                break;
            }
            self.remove_stored(id);
        }
        while self.ended.len() > limits.records
            && let Some(id) = self.ended.pop_front()
        {
            match self.has_result(id) {
                true => drop(self.kept_for_result.insert(id)),
                false => self.forget(id),
            }
        }
    }

    pub fn remove_stored(&mut self, id: u64) {
        self.journal.iter().for_each(|journal| journal.remove_result(id));
        self.stored.remove(id);
        self.note_result_gone(id);
    }

    fn has_result(&self, id: u64) -> bool {
        self.held.get(id).is_some() || self.stored.get(id).is_some()
    }

    fn note_result_gone(&mut self, id: u64) {
        let Some(record) = self.by_id.get(&id).filter(|_| !self.has_result(id)) else { return };
        record.state.send_modify(|job| job.has_result = false);
        if self.kept_for_result.remove(&id) {
            self.forget(id);
        }
    }

    fn forget(&mut self, id: u64) {
        self.journal.iter().for_each(|journal| journal.remove(id));
        if let Some(record) = self.by_id.remove(&id) {
            self.by_key.remove(&record.request.request_key);
        }
    }
}
