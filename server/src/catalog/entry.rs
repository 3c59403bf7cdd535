//! One graph: its description, its snapshot, and where the workers hold it.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicBool, AtomicU32, Ordering::Relaxed},
};

use gemel_proto::v1::{Graph, IdKind};

use crate::{
    base::{lock, shorten_all},
    fleet::Handle,
    store::snapshot::Snapshot,
};

/// A numeric id, and its place in the vertex order.
const BYTES_PER_ID: u64 = 16;

/// One graph. The workers free it when the catalog and every job have let go of it.
pub(crate) struct GraphEntry {
    pub name: String,
    pub snapshot: Option<Snapshot>,
    /// Held while the snapshot is being restored.
    pub restoring: tokio::sync::Mutex<()>,
    /// The fleets that have died while restoring it, since it was last whole.
    pub fleets_lost: AtomicU32,
    are_ids_charged: AtomicBool,
    placed: Mutex<(Graph, Option<Arc<Handle>>)>,
}

impl GraphEntry {
    pub(super) fn new(graph: Graph, handle: Option<Handle>, snapshot: Option<Snapshot>) -> Arc<Self> {
        let (name, placed) = (graph.name.clone(), Mutex::new((bounded(graph), handle.map(Arc::new))));
        Arc::new(Self {
            name,
            snapshot,
            restoring: Default::default(),
            fleets_lost: 0.into(),
            are_ids_charged: false.into(),
            placed,
        })
    }

    /// A graph that is only in its snapshot has no partitions and takes no memory.
    pub fn describe(&self) -> Graph {
        let graph = lock(&self.placed).0.clone();
        if self.handle().is_some() { graph } else { unplaced(graph) }
    }

    /// Where the graph is, if living workers hold it.
    pub fn handle(&self) -> Option<Arc<Handle>> {
        lock(&self.placed).1.clone().filter(|handle| handle.fleet.is_alive())
    }

    /// Results keep a graph's ids in memory after it is dropped. The first to ask is charged for them, and no other.
    pub fn charge_for_ids(&self) -> u64 {
        let graph = &lock(&self.placed).0;
        match (self.are_ids_charged.swap(true, Relaxed), graph.id_kind()) {
            (true, _) => 0,
            (false, IdKind::Text) => graph.memory_bytes,
            (false, _) => graph.vertices * BYTES_PER_ID,
        }
    }

    pub fn place(&self, graph: Graph, handle: Arc<Handle>) {
        *lock(&self.placed) = (bounded(graph), Some(handle));
    }
}

/// Without what depends on the fleet.
pub(super) fn unplaced(graph: Graph) -> Graph {
    let (partitions, warnings, storage, replication_factor) = Default::default();
    let (memory_bytes, peak_memory_bytes, disk_bytes) = Default::default();
    let (vertex_order, vertex_order_reason, layouts) = Default::default();
    let graph = Graph { vertex_order, vertex_order_reason, layouts, ..graph };
    Graph { partitions, warnings, storage, replication_factor, memory_bytes, peak_memory_bytes, disk_bytes, ..graph }
}

/// Shortens the texts that come from the input. A snapshot of the first release may hold them at any length.
pub(super) fn bounded(mut graph: Graph) -> Graph {
    shorten_all(&mut graph.warnings);
    if let Some(report) = &mut graph.report {
        shorten_all(&mut report.columns);
        shorten_all(&mut report.reasons);
        shorten_all(&mut report.warnings);
    }
    graph
}
