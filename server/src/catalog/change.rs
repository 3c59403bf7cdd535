//! Makes a graph's next version, by an update or by saving a result. It exists once its change is in the log.

use std::sync::Arc;

use gemel_proto::{
    fleet::{Save, StartChange, command, start_change::Source},
    store::{Commit, KeyedUpdate},
    v1::{Graph, SaveResultResponse, UpdateReport},
};
use tokio::sync::OwnedMutexGuard;
use tonic::Status;

use super::{
    Catalog, GraphEntry,
    entry::{self, Placed},
    fold,
    lineage::Lineage,
    restore,
    save::run_writing,
};
use crate::{
    base::{blocking, shorten_all, unless},
    fleet::Handle,
    scheduler::{outcome, task::Event},
    store::{self, log::Appender},
};

/// The right to make a graph's next version, until it is dropped.
pub(super) struct Writer {
    catalog: Arc<Catalog>,
    pub before: Arc<GraphEntry>,
    _writing: OwnedMutexGuard<()>,
}

pub(super) struct Changed {
    pub graph: Graph,
    pub report: UpdateReport,
    pub saved_properties: Vec<String>,
}

impl Writer {
    pub async fn wait(catalog: &Arc<Catalog>, lineage: &Arc<Lineage>) -> Result<Self, Status> {
        let _writing = lineage.writing.clone().lock_owned().await;
        Ok(Self { catalog: catalog.clone(), before: catalog.graphs.latest(lineage)?, _writing })
    }

    /// Has the workers that hold the graph as `placed` take a change on, under `handle`, and commits it.
    pub async fn change(
        self,
        (placed, handle): (Placed, Arc<Handle>),
        (source, request_key): (Source, String),
        stop: impl Future<Output = Status>,
        on_event: impl FnMut(Event),
    ) -> Result<Changed, Status> {
        let (catalog, is_update) = (self.catalog.clone(), matches!(source, Source::Update(_)));
        let stored = catalog.store.clone().zip(self.before.stored());
        let start = StartChange { graph: placed.handle.id, is_logged: stored.is_some(), source: Some(source) };
        let begin = move || stored.map(|(store, snapshot)| Appender::new(&store, snapshot.log)).transpose();
        let write =
            |log: &mut Option<Appender>, frame: &[u8]| log.iter_mut().try_for_each(|log| log.write_frame(frame));
        let known = self.before.describe();
        let (ended, mut log) =
            run_writing(&catalog, (&handle, command::Kind::StartChange(start)), (begin, write), stop, on_event).await?;

        let (after, mut report, saved_properties) = outcome::change(ended)?;
        let graph = Graph {
            version: known.version + u64::from(is_update),
            pending_updates: known.pending_updates + u64::from(is_update),
            memory_bytes: known.memory_bytes + after.memory_bytes,
            disk_bytes: known.disk_bytes + after.disk_bytes,
            vertices: after.vertices,
            edges: after.edges,
            edge_properties: after.edge_properties,
            vertex_properties: after.vertex_properties,
            ..known
        };
        report.version = graph.version;
        shorten_all(&mut report.warnings);
        let remembered = UpdateReport { warnings: Vec::new(), repeated: true, ..report.clone() };
        let keyed_update = (!request_key.is_empty()).then_some(KeyedUpdate { request_key, report: Some(remembered) });
        let commit = Commit {
            graph: Some(Graph { report: None, ..entry::unplaced(graph.clone()) }),
            keyed_update: keyed_update.clone(),
            saved_properties: saved_properties.clone(),
        };
        let entry = blocking(move || {
            // Declared first, so that it is given up only after a log that was not committed has been taken back.
            let writer = self;
            let mut log = log.take();
            log.iter_mut()
                .try_for_each(|log| log.write_commit(commit.clone()).and_then(|()| log.sync()))
                .map_err(store::failure)?;
            let (lineage, placed) = (&writer.before.lineage, Placed { handle, waiting: placed.waiting + 1 });
            let entry = writer.catalog.graphs.advance(lineage, graph, placed, log)?;
            keyed_update.into_iter().for_each(|update| lineage.remember(update));
            Ok(entry)
        })
        .await?;
        fold::when_due(&catalog, &entry);
        Ok(Changed { graph: entry.describe(), report, saved_properties })
    }
}

/// Stores a result as vertex properties of the latest version of its graph. Once started it must not be dropped.
pub(crate) async fn save_result(
    catalog: &Arc<Catalog>,
    lineage: &Arc<Lineage>,
    (result, property): (&Handle, String),
    stop: impl Future<Output = Status>,
) -> Result<SaveResultResponse, Status> {
    let mut stop = std::pin::pin!(stop);
    let writer = unless(&mut stop, Writer::wait(catalog, lineage)).await??;
    let placed = unless(&mut stop, restore::changeable(catalog, &writer.before)).await??;
    result.fleet.check_alive()?;
    let (handle, source) = (Handle::new(result.fleet.clone()), Source::Save(Save { result: result.id, property }));
    let changed = writer.change((placed, handle.into()), (source, String::new()), stop, |_| {}).await?;
    Ok(SaveResultResponse { properties: changed.saved_properties, graph: Some(changed.graph) })
}
