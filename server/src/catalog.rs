//! The graphs, by name. With a data directory, a name changes on disk first.

use std::{
    collections::BTreeMap,
    io,
    sync::{Arc, Mutex, MutexGuard, atomic::AtomicU32},
};

use gemel_proto::v1::Graph;
use tempfile::NamedTempFile;
use tonic::Status;

use crate::{
    fleet::Lease,
    lock, quoted,
    store::{self, Snapshot, Store},
};

const MAX_NAME_BYTES: usize = 128;
/// Each holds a file open, and their list must fit one message.
const MAX_GRAPHS: usize = 1000;

/// One graph. The workers free it when the catalog and every job have let go of it.
pub(crate) struct Entry {
    pub name: String,
    pub snapshot: Option<Snapshot>,
    /// Held while the snapshot is being restored.
    pub restoring: tokio::sync::Mutex<()>,
    /// The fleets that have died while restoring it, since it was last whole.
    pub fleets_lost: AtomicU32,
    placed: Mutex<(Graph, Option<Arc<Lease>>)>,
}

impl Entry {
    fn new(graph: Graph, lease: Option<Lease>, snapshot: Option<Snapshot>) -> Arc<Self> {
        let (name, placed) = (graph.name.clone(), Mutex::new((graph, lease.map(Arc::new))));
        Arc::new(Self { name, snapshot, restoring: Default::default(), fleets_lost: 0.into(), placed })
    }

    /// A graph that is only in its snapshot has no partitions and takes no memory.
    pub fn describe(&self) -> Graph {
        let graph = lock(&self.placed).0.clone();
        if self.lease().is_some() { graph } else { unplaced(graph) }
    }

    /// Where the graph is, if living workers hold it.
    pub fn lease(&self) -> Option<Arc<Lease>> {
        lock(&self.placed).1.clone().filter(|lease| lease.fleet.is_alive())
    }

    pub fn place(&self, graph: Graph, lease: Arc<Lease>) {
        *lock(&self.placed) = (graph, Some(lease));
    }
}

/// Without what depends on the fleet.
pub(crate) fn unplaced(graph: Graph) -> Graph {
    let (partitions, warnings, storage, replication_factor) = Default::default();
    let (memory_bytes, peak_memory_bytes, disk_bytes) = Default::default();
    Graph { partitions, warnings, storage, replication_factor, memory_bytes, peak_memory_bytes, disk_bytes, ..graph }
}

type Graphs = BTreeMap<String, Arc<Entry>>;

pub(crate) struct Catalog {
    graphs: Mutex<Graphs>,
    /// Held through a change, so that the disk and `graphs` agree and readers never wait for the disk.
    store: Mutex<Option<Arc<Store>>>,
}

impl Catalog {
    pub fn open(store: Option<Arc<Store>>) -> io::Result<Self> {
        let stored = store.as_ref().map(|store| store.snapshots()).transpose()?.unwrap_or_default();
        let graphs = stored.into_iter().map(|(graph, file)| (graph.name.clone(), Entry::new(graph, None, Some(file))));
        Ok(Self { graphs: Mutex::new(graphs.collect()), store: Mutex::new(store) })
    }

    pub fn list(&self) -> Vec<Arc<Entry>> {
        self.graphs().values().cloned().collect()
    }

    pub fn get(&self, name: &str) -> Result<Arc<Entry>, Status> {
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
        lease: Lease,
        saved: Option<NamedTempFile>,
        replace: bool,
    ) -> Result<(), Status> {
        let store = lock(&self.store);
        self.check_name(&graph.name, replace)?;
        let snapshot = store.as_ref().zip(saved).map(|(store, file)| store.commit(&graph.name, file));
        let entry = Entry::new(graph, Some(lease), snapshot.transpose().map_err(store::failure)?);
        let _closed_outside_the_lock = self.graphs().insert(entry.name.clone(), entry);
        Ok(())
    }

    /// Blocks.
    pub fn remove(&self, name: &str) -> Result<(), Status> {
        let store = lock(&self.store);
        let _closed_outside_the_lock = self.get(name)?;
        store.iter().try_for_each(|store| store.remove_snapshot(name)).map_err(store::failure)?;
        self.graphs().remove(name);
        Ok(())
    }

    /// Blocks. Takes a graph with a damaged snapshot out of service, unless its name has passed to another.
    pub fn set_aside(&self, entry: &Arc<Entry>, reason: &str) {
        let store = lock(&self.store);
        if self.get(&entry.name).is_ok_and(|current| Arc::ptr_eq(&current, entry)) {
            store.iter().for_each(|store| store.set_snapshot_aside(&entry.name, reason));
            self.graphs().remove(&entry.name);
        }
    }

    /// A graph without a snapshot dies with its fleet.
    fn graphs(&self) -> MutexGuard<'_, Graphs> {
        let mut graphs = lock(&self.graphs);
        graphs.retain(|_, entry| entry.snapshot.is_some() || entry.lease().is_some());
        graphs
    }
}
