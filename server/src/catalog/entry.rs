//! One version of a graph: its description, its snapshot, and where the workers hold it.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicBool, AtomicU32, Ordering::Relaxed},
};

use gemel_proto::v1::{Graph, IdKind};

use super::lineage::Lineage;
use crate::{
    base::{lock, shorten_all},
    fleet::Handle,
    store::snapshot::Snapshot,
};

/// A numeric id, and its place in the vertex order.
const BYTES_PER_ID: u64 = 16;

/// One version of a graph. The workers free it when the catalog and every job have let go of it.
pub(crate) struct GraphEntry {
    pub name: String,
    pub lineage: Arc<Lineage>,
    /// Folding a log gives the same version other files.
    pub snapshot: Option<Mutex<Snapshot>>,
    /// Held while the snapshot is being restored, or the waiting changes are built in.
    pub restoring: tokio::sync::Mutex<()>,
    /// The fleets that have died while restoring it, since it was last whole.
    pub fleets_lost: AtomicU32,
    are_ids_charged: AtomicBool,
    placed: Mutex<(Graph, Option<Placed>)>,
}

/// A version on the workers.
#[derive(Clone)]
pub(super) struct Placed {
    pub handle: Arc<Handle>,
    /// The updates and saved results that are not built in yet. Only a further change can do without that.
    pub waiting: u64,
}

impl GraphEntry {
    pub(super) fn new(
        graph: Graph,
        lineage: Arc<Lineage>,
        placed: Option<Placed>,
        snapshot: Option<Snapshot>,
    ) -> Arc<Self> {
        let (name, placed) = (graph.name.clone(), Mutex::new((bounded(graph), placed)));
        Arc::new(Self {
            name,
            lineage,
            snapshot: snapshot.map(Mutex::new),
            restoring: Default::default(),
            fleets_lost: 0.into(),
            are_ids_charged: false.into(),
            placed,
        })
    }

    /// A graph that is only in its snapshot has no partitions and takes no memory.
    pub fn describe(&self) -> Graph {
        let graph = lock(&self.placed).0.clone();
        match self.placed() {
            Some(placed) => Graph { cached_views: placed.handle.fleet.views.of(&graph.name, graph.version), ..graph },
            None => unplaced(graph),
        }
    }

    pub fn version(&self) -> u64 {
        lock(&self.placed).0.version
    }

    pub(super) fn stored(&self) -> Option<Snapshot> {
        self.snapshot.as_ref().map(|snapshot| lock(snapshot).clone())
    }

    /// Where the graph is, if living workers hold it.
    pub(super) fn placed(&self) -> Option<Placed> {
        lock(&self.placed).1.clone().filter(|placed| placed.handle.fleet.is_alive())
    }

    /// Where the graph is, if living workers hold it and no change waits to be built in.
    pub fn built(&self) -> Option<Arc<Handle>> {
        self.placed().filter(|placed| placed.waiting == 0).map(|placed| placed.handle)
    }

    /// Results keep a graph's ids in memory after it is dropped. The first to ask is charged for them, and no other.
    pub fn charge_for_ids(&self) -> u64 {
        let graph = &lock(&self.placed).0;
        match (self.are_ids_charged.swap(true, Relaxed), graph.id_kind()) {
            (true, _) => 0,
            (false, IdKind::Text) => graph.memory_bytes.saturating_sub(graph.property_bytes),
            (false, _) => graph.vertices * BYTES_PER_ID,
        }
    }

    pub(super) fn place(&self, graph: Graph, placed: Placed) {
        *lock(&self.placed) = (bounded(graph), Some(placed));
    }
}

/// Without what depends on the fleet.
pub(super) fn unplaced(graph: Graph) -> Graph {
    let (partitions, warnings, storage, replication_factor) = Default::default();
    let (memory_bytes, peak_memory_bytes, disk_bytes) = Default::default();
    let (vertex_order, vertex_order_reason, layouts) = Default::default();
    let (property_bytes, cached_views, pending_updates) = Default::default();
    let graph =
        Graph { vertex_order, vertex_order_reason, layouts, property_bytes, cached_views, pending_updates, ..graph };
    Graph { partitions, warnings, storage, replication_factor, memory_bytes, peak_memory_bytes, disk_bytes, ..graph }
}

/// Shortens the texts that come from the input. A snapshot of the first release may hold them at any length.
pub(super) fn bounded(mut graph: Graph) -> Graph {
    shorten_all(&mut graph.warnings);
    if let Some(report) = &mut graph.report {
        shorten_all(&mut report.columns);
        shorten_all(&mut report.reasons);
        shorten_all(&mut report.unkept_edge_columns);
        shorten_all(&mut report.unkept_vertex_columns);
        shorten_all(&mut report.warnings);
    }
    graph
}
