//! The end of every task that makes a new graph: it is written to the data directory, and then gets its name.

use std::sync::{Arc, mpsc};

use gemel_proto::{
    fleet::{Signal, StartExport, command},
    store::Header,
    v1::{Graph, LoadOptions},
};
use tempfile::NamedTempFile;
use tokio::sync::oneshot;
use tonic::Status;

use super::{Catalog, entry};
use crate::{
    base::blocking,
    fleet::Handle,
    scheduler::task::{self, Event},
    store::{self, Store, snapshot},
};

/// Stores the graph that the workers hold under `handle`, and enters it in the catalog.
pub(super) async fn publish(
    catalog: &Arc<Catalog>,
    handle: Handle,
    graph: Graph,
    options: Option<LoadOptions>,
    replace: bool,
    stop: impl Future<Output = Status>,
) -> Result<Graph, Status> {
    let (graph, mut saved) = (entry::bounded(graph), None);
    if let Some(store) = catalog.store.clone() {
        let header = Header { graph: Some(entry::unplaced(graph.clone())), options };
        saved = Some(export(catalog, store, &handle, header, stop).await?);
    }
    let catalog = catalog.clone();
    blocking(move || catalog.graphs.insert(graph.clone(), handle, saved, replace).map(|()| graph)).await
}

/// Returns a whole and synced snapshot, which does not have its name yet.
async fn export(
    catalog: &Catalog,
    store: Arc<Store>,
    graph: &Handle,
    header: Header,
    stop: impl Future<Output = Status>,
) -> Result<NamedTempFile, Status> {
    let export = Handle::new(graph.fleet.clone());
    // A worker sends only a few batches ahead of those that were written, which bounds this channel.
    let (batches, arrived) = mpsc::channel::<(usize, prost::bytes::Bytes)>();
    let (is_writing, stopped_writing) = oneshot::channel::<()>();
    let (fleet, id) = (export.fleet.clone(), export.id);
    let written = blocking(move || {
        let _is_writing = is_writing;
        let mut writer = snapshot::begin(&store, &header).map_err(store::failure)?;
        for (rank, batch) in arrived {
            writer.write(&batch).map_err(store::failure)?;
            fleet.send(rank, id, command::Kind::BatchTaken(Signal {}));
        }
        Ok(writer)
    });
    let stop = async {
        tokio::select! {
            reason = stop => reason,
            _ = stopped_writing => Status::aborted("the snapshot cannot be written"),
        }
    };
    let on_event = move |event| {
        if let Event::Batch { rank, batch } = event {
            let _ = batches.send((rank, batch));
        }
    };
    let start = command::Kind::StartExport(StartExport { graph: graph.id });
    let exported = task::run(&catalog.scheduler, &export, start, None, stop, on_event).await;
    let writer = written.await?;
    exported?;
    blocking(|| writer.finish().map_err(store::failure)).await
}
