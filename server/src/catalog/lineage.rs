//! What all versions of one graph share. A load or a replacement starts another lineage.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
};

use gemel_proto::{
    store::KeyedUpdate,
    v1::{LoadOptions, UpdateReport},
};

use crate::base::lock;

const MOST_KEYED_UPDATES: usize = 1000;

pub(crate) struct Lineage {
    pub(super) name: String,
    /// Those that the graph was loaded with.
    pub(super) options: LoadOptions,
    /// Held while the next version is made, so that changes take turns.
    pub(super) writing: Arc<tokio::sync::Mutex<()>>,
    /// Held while the log is folded into a new snapshot.
    pub(super) folding: Arc<tokio::sync::Mutex<()>>,
    keyed_updates: Mutex<VecDeque<KeyedUpdate>>,
}

impl Lineage {
    pub(super) fn new(name: &str, options: LoadOptions, keyed_updates: Vec<KeyedUpdate>) -> Arc<Self> {
        let (writing, folding) = Default::default();
        let lineage = Self { name: name.to_owned(), options, writing, folding, keyed_updates: Mutex::default() };
        keyed_updates.into_iter().for_each(|update| lineage.remember(update));
        Arc::new(lineage)
    }

    pub(super) fn remember(&self, update: KeyedUpdate) {
        let mut updates = lock(&self.keyed_updates);
        if updates.len() == MOST_KEYED_UPDATES {
            updates.pop_front();
        }
        updates.push_back(update);
    }

    pub(super) fn report_of(&self, request_key: &str) -> Option<UpdateReport> {
        lock(&self.keyed_updates).iter().find(|update| update.request_key == request_key)?.report.clone()
    }

    pub(super) fn keyed_updates(&self) -> Vec<KeyedUpdate> {
        lock(&self.keyed_updates).iter().cloned().collect()
    }
}
