//! Folds a graph's log into a new snapshot in the background, so that neither the disk nor the workers pile changes up.

use std::{future::pending, sync::Arc, time::Duration};

use gemel_proto::store::Header;
use tonic::Status;
use tracing::Instrument;

use super::{Catalog, GraphEntry, entry, lineage::Lineage, restore, save};
use crate::base::blocking;

/// Each further change looks through those that wait, and a restart takes them on one by one.
const MOST_CHANGES: u64 = 256;
/// A log may grow to one part in this many of its snapshot, or to this size.
const LOG_PART: u64 = 4;
const SMALL_LOG_BYTES: u64 = 64 << 10;
/// What has failed once, for want of memory or disk, is not tried again after every change.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(60);

fn is_due(entry: &GraphEntry) -> bool {
    let is_long = entry.stored().is_some_and(|snapshot| {
        let most_bytes = SMALL_LOG_BYTES.max(snapshot.bytes / LOG_PART);
        snapshot.log.is_some_and(|log| log.changes >= MOST_CHANGES || log.bytes > most_bytes)
    });
    is_long || entry.placed().is_some_and(|placed| placed.waiting >= MOST_CHANGES)
}

pub(super) fn when_due(catalog: &Arc<Catalog>, entry: &GraphEntry) {
    let Some(folding) = entry.lineage.folding.clone().try_lock_owned().ok().filter(|_| is_due(entry)) else { return };
    // Not the catalog itself, which would keep the data directory locked after the server has stopped.
    let (catalog, lineage) = (Arc::downgrade(catalog), entry.lineage.clone());
    let span = tracing::info_span!("fold", graph = entry.name);
    let folding = async move {
        let _only_one = folding;
        while let Some(catalog) = catalog.upgrade()
            && let Some(latest) = catalog.graphs.latest(&lineage).ok().filter(|latest| is_due(latest))
        {
            if let Err(status) = fold(catalog, &lineage, latest).await {
                tracing::warn!(reason = status.message(), "the log was not folded into a new snapshot");
                return tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
            }
        }
    };
    tokio::spawn(folding.instrument(span));
}

async fn fold(catalog: Arc<Catalog>, lineage: &Arc<Lineage>, entry: Arc<GraphEntry>) -> Result<(), Status> {
    // Otherwise a stream of changes would go on from the graph that the rebuild replaces.
    let writing = lineage.writing.lock().await;
    let entry = catalog.graphs.latest(lineage).unwrap_or(entry);
    let handle = restore::resident(&catalog, &entry).await?;
    let (graph, options) = (Some(entry::unplaced(entry.describe())), Some(lineage.options.clone()));
    let header = Header { graph, options, keyed_updates: lineage.keyed_updates(), ..Header::default() };
    let Some((store, written)) = catalog.store.clone().zip(entry.stored()) else { return Ok(()) };
    drop((writing, entry));

    let file = save::export(&catalog, store, &handle, header, pending()).await?;
    drop(handle);
    let (writing, lineage) = (lineage.writing.clone().lock_owned().await, lineage.clone());
    blocking(move || catalog.graphs.fold(&lineage, &written, file).map(|()| drop(writing))).await
}
