//! The graphs, by name. With a data directory, a name changes on disk first.

use std::{
    collections::BTreeMap,
    io,
    sync::{Arc, Mutex, MutexGuard},
};

use gemel_proto::v1::{Graph, LoadOptions};
use tempfile::NamedTempFile;
use tonic::Status;

use super::{GraphEntry, entry::Placed, lineage::Lineage};
use crate::{
    base::{lock, quoted},
    fleet::Handle,
    store::{
        self, Store,
        log::Appender,
        snapshot::{self, Snapshot, Stored},
    },
};

const MAX_NAME_BYTES: usize = 128;
/// Each holds a file or two open.
const MAX_GRAPHS: usize = 1000;

type Graphs = BTreeMap<String, Arc<GraphEntry>>;

pub(crate) struct Index {
    graphs: Mutex<Graphs>,
    /// Held through a change, so that the disk and `graphs` agree and readers never wait for the disk.
    store: Mutex<Option<Arc<Store>>>,
}

impl Index {
    pub fn open(store: Option<Arc<Store>>) -> io::Result<Self> {
        let stored = store.as_deref().map(snapshot::open_all).transpose()?.unwrap_or_default();
        let graphs = stored.into_iter().map(|Stored { graph, keyed_updates, snapshot }| {
            let lineage = Lineage::new(&graph.name, snapshot.header.options.clone().unwrap_or_default(), keyed_updates);
            (graph.name.clone(), GraphEntry::new(graph, lineage, None, Some(snapshot)))
        });
        Ok(Self { graphs: Mutex::new(graphs.collect()), store: Mutex::new(store) })
    }

    pub fn list(&self) -> Vec<Arc<GraphEntry>> {
        self.graphs().values().cloned().collect()
    }

    pub fn get(&self, name: &str) -> Result<Arc<GraphEntry>, Status> {
        let entry = self.graphs().get(name).cloned();
        entry.ok_or_else(|| Status::not_found(format!("there is no graph {}", quoted(name))))
    }

    /// The latest version, unless the graph has been dropped or replaced.
    pub fn latest(&self, lineage: &Arc<Lineage>) -> Result<Arc<GraphEntry>, Status> {
        let entry = self.get(&lineage.name).ok().filter(|entry| Arc::ptr_eq(&entry.lineage, lineage));
        entry.ok_or_else(|| Status::aborted(format!("graph {} has been dropped or replaced", quoted(&lineage.name))))
    }

    /// Refuses a name before any work is spent on its graph.
    pub fn check_name(&self, name: &str, replace: bool) -> Result<(), Status> {
        if name.is_empty() || name.len() > MAX_NAME_BYTES || name.contains(char::is_control) {
            return Err(Status::invalid_argument(format!(
                "a graph's name must have 1 to {MAX_NAME_BYTES} bytes and no control characters, unlike {}",
                quoted(name)
            )));
        }
        let graphs = self.graphs();
        match graphs.contains_key(name) {
            true if !replace => {
                Err(Status::already_exists(format!("there is already a graph {}; use --replace", quoted(name))))
            }
            false if graphs.len() >= MAX_GRAPHS => {
                Err(Status::resource_exhausted(format!("a server holds at most {MAX_GRAPHS} graphs; drop one")))
            }
            _ => Ok(()),
        }
    }

    /// Blocks.
    pub fn insert(
        &self,
        (graph, options): (Graph, LoadOptions),
        handle: Handle,
        saved: Option<NamedTempFile>,
        replace: bool,
    ) -> Result<(), Status> {
        let store = lock(&self.store);
        self.check_name(&graph.name, replace)?;
        let snapshot = store.as_ref().zip(saved).map(|(store, file)| snapshot::commit(store, file, None));
        let (lineage, placed) =
            (Lineage::new(&graph.name, options, Vec::new()), Placed { handle: handle.into(), waiting: 0 });
        let entry = GraphEntry::new(graph, lineage, Some(placed), snapshot.transpose().map_err(store::failure)?);
        let replaced = self.graphs().insert(entry.name.clone(), entry);
        store.iter().zip(replaced.and_then(|it| it.stored())).for_each(|(store, replaced)| replaced.remove_log(store));
        Ok(())
    }

    /// Blocks. Commits a change to the latest version, whose lineage the caller is `writing`.
    pub(super) fn advance(
        &self,
        lineage: &Arc<Lineage>,
        graph: Graph,
        placed: Placed,
        logged: Option<Appender>,
    ) -> Result<Arc<GraphEntry>, Status> {
        let store = lock(&self.store);
        let before = self.latest(lineage)?;
        let snapshot = store.as_ref().zip(before.stored()).zip(logged);
        let snapshot = snapshot.map(|((store, snapshot), logged)| snapshot.commit_changes(store, logged));
        let entry =
            GraphEntry::new(graph, lineage.clone(), Some(placed), snapshot.transpose().map_err(store::failure)?);
        self.graphs().insert(entry.name.clone(), entry.clone());
        Ok(entry)
    }

    /// Blocks. Puts a new snapshot of the version that was `written` in place of the graph's, likewise.
    pub(super) fn fold(&self, lineage: &Arc<Lineage>, written: &Snapshot, file: NamedTempFile) -> Result<(), Status> {
        let store = lock(&self.store);
        let latest = self.latest(lineage)?;
        let (Some(store), Some(slot), Some(before)) = (&*store, &latest.snapshot, latest.stored()) else {
            return Ok(());
        };
        let folded = snapshot::commit(store, file, Some([written, &before]));
        if folded.is_err() && !before.is_in_place(store) {
            // Only the last sync has failed. Which log counts is now unsure, so none may take a further change.
            tracing::error!("the graph is out of service until a restart");
            self.graphs().remove(&latest.name);
        }
        *lock(slot) = folded.map_err(store::failure)?;
        before.remove_log(store);
        Ok(())
    }

    /// Blocks.
    pub fn remove(&self, name: &str) -> Result<(), Status> {
        let store = lock(&self.store);
        let closed_outside_the_lock = self.get(name)?;
        let mut stored = store.iter().zip(closed_outside_the_lock.stored());
        stored.try_for_each(|(store, snapshot)| snapshot.remove(store)).map_err(store::failure)?;
        self.graphs().remove(name);
        Ok(())
    }

    /// Blocks. Takes a graph with a damaged snapshot out of service, unless its name has passed to another.
    pub fn set_aside(&self, entry: &Arc<GraphEntry>, reason: &str) {
        let store = lock(&self.store);
        if self.get(&entry.name).is_ok_and(|current| Arc::ptr_eq(&current, entry)) {
            store.iter().zip(entry.stored()).for_each(|(store, snapshot)| snapshot.set_aside(store, reason));
            self.graphs().remove(&entry.name);
        }
    }

    /// A graph without a snapshot dies with its fleet.
    fn graphs(&self) -> MutexGuard<'_, Graphs> {
        let mut graphs = lock(&self.graphs);
        graphs.retain(|_, entry| entry.snapshot.is_some() || entry.placed().is_some());
        graphs
    }
}
