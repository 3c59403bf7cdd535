//! What is known of one job.

use std::collections::BTreeMap;

use gemel_proto::v1::{Job, SubmitJobRequest, Value, value::Kind};
use tokio::sync::watch;

use crate::base::{shorten, shorten_all};

pub(crate) struct Record {
    pub id: u64,
    /// Watchers read this at their own pace, so none can hold the job up.
    pub state: watch::Sender<Job>,
    pub is_cancelled: watch::Sender<bool>,
    pub request: SubmitJobRequest,
}

/// Whether someone may ask about the job after a restart, so that its record must be on disk before they hear of it.
pub(super) fn is_awaited_later(request: &SubmitJobRequest) -> bool {
    request.detached || !request.request_key.is_empty()
}

impl Record {
    pub fn job(&self) -> Job {
        self.state.borrow().clone()
    }

    /// As a list shows it: without its steps, arguments and view.
    pub fn listed(&self) -> Job {
        Job { steps: Vec::new(), arguments: BTreeMap::new(), view: None, ..self.job() }
    }

    pub async fn ended(&self) -> Job {
        // The sender is `self`'s own, so this cannot fail.
        let _ = self.state.subscribe().wait_for(Job::has_ended).await;
        self.job()
    }
}

/// Shortens the texts that may quote a vertex's id, so that the job fits in a message.
pub(super) fn bound(job: &mut Job) {
    shorten_all(&mut job.warnings);
    job.summary.values_mut().for_each(shorten_value);
}

fn shorten_value(value: &mut Value) {
    match &mut value.kind {
        Some(Kind::Text(text)) => shorten(text),
        Some(Kind::List(list)) => list.values.iter_mut().for_each(shorten_value),
        _ => {}
    }
}
