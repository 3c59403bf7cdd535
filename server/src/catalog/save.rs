//! Writes what the workers send to the data directory. Every task that makes a new graph ends here, and gets its name.

use std::{
    io,
    sync::{Arc, mpsc},
};

use gemel_proto::{
    fleet::{Ended, Signal, StartExport, command},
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
    store::{
        self, Store,
        snapshot::{self, SnapshotWriter},
    },
};

/// Stores the graph that the workers hold under `handle`, and enters it in the catalog as its first version.
pub(super) async fn publish(
    catalog: &Arc<Catalog>,
    handle: Handle,
    graph: Graph,
    options: Option<LoadOptions>,
    replace: bool,
    stop: impl Future<Output = Status>,
) -> Result<Graph, Status> {
    let (graph, mut saved) = (entry::bounded(Graph { version: 1, ..graph }), None);
    if let Some(store) = catalog.store.clone() {
        let header =
            Header { graph: Some(entry::unplaced(graph.clone())), options: options.clone(), ..Header::default() };
        saved = Some(export(catalog, store, &handle, header, stop).await?);
    }
    let (catalog, options) = (catalog.clone(), options.unwrap_or_default());
    blocking(move || catalog.graphs.insert((graph.clone(), options), handle, saved, replace).map(|()| graph)).await
}

/// Returns a whole and synced snapshot, which does not have its name yet.
pub(super) async fn export(
    catalog: &Catalog,
    store: Arc<Store>,
    graph: &Handle,
    header: Header,
    stop: impl Future<Output = Status>,
) -> Result<NamedTempFile, Status> {
    let (export, start) =
        (Handle::new(graph.fleet.clone()), command::Kind::StartExport(StartExport { graph: graph.id }));
    let file = (move || snapshot::begin(&store, header), SnapshotWriter::write);
    let (_, writer) = run_writing(catalog, (&export, start), file, stop, |_| {}).await?;
    blocking(|| writer.finish().map_err(store::failure)).await
}

/// Runs a task whose batches go to a file, as `begin` opens it and `write` adds to it.
pub(super) async fn run_writing<W: Send + 'static>(
    catalog: &Catalog,
    (handle, start): (&Handle, command::Kind),
    (begin, write): (
        impl FnOnce() -> io::Result<W> + Send + 'static,
        impl Fn(&mut W, &[u8]) -> io::Result<()> + Send + 'static,
    ),
    stop: impl Future<Output = Status>,
    mut on_event: impl FnMut(Event),
) -> Result<(Vec<Ended>, W), Status> {
    // A worker sends only a few batches ahead of those that were written, which bounds this channel.
    let (batches, arrived) = mpsc::channel::<(usize, prost::bytes::Bytes)>();
    let (is_writing, stopped_writing) = oneshot::channel::<()>();
    let (fleet, id) = (handle.fleet.clone(), handle.id);
    let written = blocking(move || {
        let _is_writing = is_writing;
        let mut writer = begin().map_err(store::failure)?;
        for (rank, batch) in arrived {
            write(&mut writer, &batch).map_err(store::failure)?;
            fleet.send(rank, id, command::Kind::BatchTaken(Signal {}));
        }
        Ok(writer)
    });
    let stop = async {
        tokio::select! {
            reason = stop => reason,
            _ = stopped_writing => Status::aborted("the data directory cannot be written"),
        }
    };
    let on_event = move |event| match event {
        Event::Batch { rank, batch } => drop(batches.send((rank, batch))),
        other => on_event(other),
    };
    let ended = task::run(&catalog.scheduler, handle, start, None, stop, on_event).await;
    let writer = written.await?;
    Ok((ended?, writer))
}
