//! The graphs, by name. With a data directory, a name changes on disk first.

use std::{
    collections::BTreeMap,
    io,
    sync::{Arc, Mutex, MutexGuard},
};

use gemel_proto::v1::Graph;
use tempfile::NamedTempFile;
use tonic::Status;

use super::GraphEntry;
use crate::{
    base::{lock, quoted},
    fleet::Handle,
    store::{self, Store, snapshot},
};

const MAX_NAME_BYTES: usize = 128;
/// Each holds a file open.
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
        let graphs =
            stored.into_iter().map(|(graph, file)| (graph.name.clone(), GraphEntry::new(graph, None, Some(file))));
        Ok(Self { graphs: Mutex::new(graphs.collect()), store: Mutex::new(store) })
    }

    pub fn list(&self) -> Vec<Arc<GraphEntry>> {
        self.graphs().values().cloned().collect()
    }

    pub fn get(&self, name: &str) -> Result<Arc<GraphEntry>, Status> {
        let entry = self.graphs().get(name).cloned();
        entry.ok_or_else(|| Status::not_found(format!("there is no graph {}", quoted(name))))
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
        graph: Graph,
        handle: Handle,
        saved: Option<NamedTempFile>,
        replace: bool,
    ) -> Result<(), Status> {
        let store = lock(&self.store);
        self.check_name(&graph.name, replace)?;
        let snapshot = store.as_ref().zip(saved).map(|(store, file)| snapshot::commit(store, &graph.name, file));
        let entry = GraphEntry::new(graph, Some(handle), snapshot.transpose().map_err(store::failure)?);
        let _closed_outside_the_lock = self.graphs().insert(entry.name.clone(), entry);
        Ok(())
    }

    /// Blocks.
    pub fn remove(&self, name: &str) -> Result<(), Status> {
        let store = lock(&self.store);
        let _closed_outside_the_lock = self.get(name)?;
        store.iter().try_for_each(|store| snapshot::remove(store, name)).map_err(store::failure)?;
        self.graphs().remove(name);
        Ok(())
    }

    /// Blocks. Takes a graph with a damaged snapshot out of service, unless its name has passed to another.
    pub fn set_aside(&self, entry: &Arc<GraphEntry>, reason: &str) {
        let store = lock(&self.store);
        if self.get(&entry.name).is_ok_and(|current| Arc::ptr_eq(&current, entry)) {
            store.iter().for_each(|store| snapshot::set_aside(store, &entry.name, reason));
            self.graphs().remove(&entry.name);
        }
    }

    /// A graph without a snapshot dies with its fleet.
    fn graphs(&self) -> MutexGuard<'_, Graphs> {
        let mut graphs = lock(&self.graphs);
        graphs.retain(|_, entry| entry.snapshot.is_some() || entry.handle().is_some());
        graphs
    }
}
