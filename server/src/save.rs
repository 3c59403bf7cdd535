//! Writes a graph that the workers have just built to the data directory.

use std::sync::{Arc, mpsc};

use gemel_proto::{
    fleet::{Signal, StartExport, command},
    store::Header,
};
use tempfile::NamedTempFile;
use tokio::sync::oneshot;
use tonic::Status;

use crate::{
    blocking,
    coordinator::Coordinator,
    fleet::Lease,
    store::{self, Store},
    task::{self, Event},
};

/// Returns a whole and synced snapshot, which does not have its name yet.
pub(crate) async fn snapshot(
    coordinator: &Coordinator,
    store: Arc<Store>,
    graph: &Lease,
    header: Header,
    stop: impl Future<Output = Status>,
) -> Result<NamedTempFile, Status> {
    let export = graph.fleet.lease();
    // A worker sends only a few batches ahead of those that were written, which bounds this channel.
    let (batches, arrived) = mpsc::channel::<(usize, prost::bytes::Bytes)>();
    let (is_writing, stopped_writing) = oneshot::channel::<()>();
    let (fleet, id) = (export.fleet.clone(), export.id);
    let written = blocking(move || {
        let _is_writing = is_writing;
        let mut writer = store.begin_snapshot(&header).map_err(store::failure)?;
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
    let exported = task::run(coordinator, &export, start, stop, on_event).await;
    let writer = written.await?;
    exported?;
    blocking(|| writer.finish().map_err(store::failure)).await
}
