//! Brings stored graphs back onto the workers: all of them for a new fleet, and any one that a job needs sooner.

use std::{
    future::pending,
    io,
    sync::{Arc, atomic::Ordering::Relaxed},
};

use gemel_proto::{
    fleet::{StartRestore, command},
    v1::{Graph, LoadGraphRequest, UploadEnd, load_graph_request::Part},
};
use tokio::sync::{Semaphore, mpsc};
use tonic::{Code, Status};
use tracing::Instrument;

use super::{Catalog, GraphEntry};
use crate::{
    base::{blocking, quoted},
    fleet::Handle,
    scheduler::{
        outcome,
        task::{self, Event},
    },
    store::{self, snapshot::Snapshot},
};

/// After this many fleets in a row have died on a graph, it is restored only on demand.
const MOST_FLEETS_LOST: u32 = 3;
const BATCHES_UNDER_WAY_PER_WORKER: usize = 4;

/// Failures are logged; a job on such a graph tries again and gets the reason.
pub(crate) async fn all(catalog: Arc<Catalog>) {
    let names: Vec<_> = catalog.graphs.list().iter().map(|entry| entry.name.clone()).collect();
    for entry in names.iter().filter_map(|name| catalog.graphs.get(name).ok()) {
        if catalog.scheduler.fleet.latest().is_alive() && entry.fleets_lost.load(Relaxed) < MOST_FLEETS_LOST {
            let _ = once(&catalog, &entry).await;
        }
    }
}

/// The graph on living workers, restored first if need be.
pub(crate) async fn resident(catalog: &Arc<Catalog>, entry: &Arc<GraphEntry>) -> Result<Arc<Handle>, Status> {
    for _ in 1..MOST_FLEETS_LOST {
        catalog.scheduler.fleet.alive().await?;
        match once(catalog, entry).await {
            Err(status) if status.code() == Code::Unavailable => {}
            outcome => return outcome,
        }
    }
    catalog.scheduler.fleet.alive().await?;
    once(catalog, entry).await
}

async fn once(catalog: &Arc<Catalog>, entry: &Arc<GraphEntry>) -> Result<Arc<Handle>, Status> {
    if let Some(handle) = entry.handle() {
        return Ok(handle);
    }
    let (catalog, entry) = (catalog.clone(), entry.clone());
    let span = tracing::info_span!("restore", graph = entry.name);
    // A task of its own, since it must go on if the caller gives up.
    let restoring = async move {
        let _only_one = entry.restoring.lock().await;
        if let Some(handle) = entry.handle() {
            return Ok(handle);
        }
        let restored = restore(&catalog, &entry).await;
        match &restored {
            Ok(_) => tracing::info!("restored"),
            Err(status) => tracing::error!(reason = status.message(), "not restored"),
        }
        restored
    };
    tokio::spawn(restoring.instrument(span)).await.map_err(|error| Status::internal(error.to_string()))?
}

async fn restore(catalog: &Arc<Catalog>, entry: &Arc<GraphEntry>) -> Result<Arc<Handle>, Status> {
    let name = quoted(&entry.name);
    let lost = || Status::unavailable(format!("graph {name} was lost with the workers, as this server is --ephemeral"));
    let snapshot = entry.snapshot.as_ref().ok_or_else(lost)?;
    let (handle, stored) = (Handle::new(catalog.scheduler.fleet.latest()), entry.describe());
    handle.fleet.check_alive()?;

    let credit = Semaphore::new(0);
    let stop = async {
        match send_batches(snapshot, &handle, &credit).await {
            Ok(()) => pending().await,
            Err(error) if store::is_damage(&error) => Status::data_loss(error.to_string()),
            Err(error) => store::failure(error),
        }
    };
    let on_event = |event| match event {
        Event::Started => credit.add_permits(BATCHES_UNDER_WAY_PER_WORKER * handle.fleet.size()),
        Event::PieceTaken => credit.add_permits(1),
        _ => {}
    };
    let start = command::Kind::StartRestore(StartRestore {
        directed: stored.directed,
        weighted: stored.weighted,
        options: snapshot.options(),
        site: Some(catalog.site().await),
    });
    let built = task::run(&catalog.scheduler, &handle, start, None, stop, on_event).await.and_then(outcome::graph);
    let damage = match built {
        Ok(graph) if (graph.vertices, graph.edges) == (stored.vertices, stored.edges) => {
            graph.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
            let handle = Arc::new(handle);
            entry.place(Graph { name: stored.name, report: stored.report, ..graph }, handle.clone());
            entry.fleets_lost.store(0, Relaxed);
            return Ok(handle);
        }
        Ok(_) => "its vertices and edges do not match its header".to_owned(),
        Err(status) if matches!(status.code(), Code::DataLoss | Code::InvalidArgument) => status.message().to_owned(),
        Err(status) => {
            entry.fleets_lost.fetch_add((!handle.fleet.is_alive()).into(), Relaxed);
            return Err(Status::new(status.code(), format!("graph {name} cannot be restored: {}", status.message())));
        }
    };
    let (catalog, entry) = (catalog.clone(), entry.clone());
    blocking(move || {
        let reason = format!("the snapshot of graph {name} is damaged: {damage}");
        catalog.graphs.set_aside(&entry, &reason);
        Err(Status::data_loss(reason))
    })
    .await
}

/// Sends the batches to the workers in turn, no faster than they take them.
async fn send_batches(snapshot: &Snapshot, handle: &Handle, credit: &Semaphore) -> io::Result<()> {
    let mut reader = snapshot.read()?;
    let (ahead, mut batches) = mpsc::channel(2);
    let reading = tokio::task::spawn_blocking(move || {
        while let Some(batch) = reader.next_frame()?
            && ahead.blocking_send(batch).is_ok()
        {}
        io::Result::Ok(())
    });
    let piece = |part| command::Kind::Piece(LoadGraphRequest { part: Some(part) });
    for rank in (0..handle.fleet.size()).cycle() {
        credit.acquire().await.map_err(io::Error::other)?.forget();
        let Some(batch) = batches.recv().await else { break };
        handle.fleet.send(rank, handle.id, piece(Part::Data(batch.into())));
    }
    reading.await??;
    handle.broadcast(piece(Part::End(UploadEnd {})));
    Ok(())
}
