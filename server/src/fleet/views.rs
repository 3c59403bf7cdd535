//! The views that the workers say they have cached. They build and evict them on their own.

use std::{collections::BTreeMap, sync::Mutex};

use gemel_proto::{
    fleet::{Report, ViewKept, report::Kind},
    v1::CachedView,
};

use crate::base::lock;

pub(crate) struct Views {
    workers: usize,
    /// By the job that built the view, and then by rank.
    shares: Mutex<BTreeMap<u64, BTreeMap<usize, ViewKept>>>,
}

impl Views {
    pub(super) fn new(workers: usize) -> Self {
        Self { workers, shares: Mutex::default() }
    }

    pub(super) fn note(&self, rank: usize, report: &Report) {
        match &report.kind {
            Some(Kind::ViewKept(kept)) => {
                drop(lock(&self.shares).entry(report.id).or_default().insert(rank, kept.clone()))
            }
            Some(Kind::ViewDropped(_)) => lock(&self.shares).retain(|&id, shares| {
                shares.retain(|&other, _| (id, other) != (report.id, rank));
                !shares.is_empty()
            }),
            _ => {}
        }
    }

    /// Those of one version that every worker still has, oldest first.
    pub fn of(&self, name: &str, version: u64) -> Vec<CachedView> {
        let whole = |shares: &BTreeMap<usize, ViewKept>| {
            let first = shares.get(&0).filter(|_| shares.len() == self.workers)?;
            first.graph.as_ref().filter(|graph| graph.name == name && graph.version == version)?;
            let memory_bytes = shares.values().flat_map(|share| &share.view).map(|view| view.memory_bytes).sum();
            Some(CachedView { memory_bytes, ..first.view.clone()? })
        };
        lock(&self.shares).values().filter_map(whole).collect()
    }
}
