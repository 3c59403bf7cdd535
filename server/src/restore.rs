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

use crate::{
    blocking,
    catalog::Entry,
    coordinator::Coordinator,
    fleet::Lease,
    quoted,
    store::{self, Snapshot},
    task::{self, Event},
};

/// After this many fleets in a row have died on a graph, it is restored only on demand.
const MOST_FLEETS_LOST: u32 = 3;
const BATCHES_UNDER_WAY_PER_WORKER: usize = 4;

/// Failures are logged; a job on such a graph tries again and gets the reason.
pub(crate) async fn all(coordinator: Arc<Coordinator>) {
    let names: Vec<_> = coordinator.catalog.list().iter().map(|entry| entry.name.clone()).collect();
    for entry in names.iter().filter_map(|name| coordinator.catalog.get(name).ok()) {
        if coordinator.fleet().is_alive() && entry.fleets_lost.load(Relaxed) < MOST_FLEETS_LOST {
            let _ = once(&coordinator, &entry).await;
        }
    }
}

/// The graph on living workers, restored first if need be.
pub(crate) async fn resident(coordinator: &Arc<Coordinator>, entry: &Arc<Entry>) -> Result<Arc<Lease>, Status> {
    for _ in 1..MOST_FLEETS_LOST {
        coordinator.live_fleet().await?;
        match once(coordinator, entry).await {
            Err(status) if status.code() == Code::Unavailable => {}
            outcome => return outcome,
        }
    }
    coordinator.live_fleet().await?;
    once(coordinator, entry).await
}

async fn once(coordinator: &Arc<Coordinator>, entry: &Arc<Entry>) -> Result<Arc<Lease>, Status> {
    if let Some(lease) = entry.lease() {
        return Ok(lease);
    }
    let (coordinator, entry) = (coordinator.clone(), entry.clone());
    let span = tracing::info_span!("restore", graph = entry.name);
    // A task of its own, since it must go on if the caller gives up.
    let restoring = async move {
        let _only_one = entry.restoring.lock().await;
        if let Some(lease) = entry.lease() {
            return Ok(lease);
        }
        let restored = restore(&coordinator, &entry).await;
        match &restored {
            Ok(_) => tracing::info!("restored"),
            Err(status) => tracing::error!(reason = status.message(), "not restored"),
        }
        restored
    };
    tokio::spawn(restoring.instrument(span)).await.map_err(|error| Status::internal(error.to_string()))?
}

async fn restore(coordinator: &Arc<Coordinator>, entry: &Arc<Entry>) -> Result<Arc<Lease>, Status> {
    let name = quoted(&entry.name);
    let lost = || Status::unavailable(format!("graph {name} was lost with the workers, as this server is --ephemeral"));
    let snapshot = entry.snapshot.as_ref().ok_or_else(lost)?;
    let (lease, stored) = (coordinator.fleet().lease(), entry.describe());
    lease.fleet.check_alive()?;

    let credit = Semaphore::new(0);
    let stop = async {
        match deal(snapshot, &lease, &credit).await {
            Ok(()) => pending().await,
            Err(error) if store::is_damage(&error) => Status::data_loss(error.to_string()),
            Err(error) => store::failure(error),
        }
    };
    let on_event = |event| match event {
        Event::Started => credit.add_permits(BATCHES_UNDER_WAY_PER_WORKER * lease.fleet.size()),
        Event::PieceTaken => credit.add_permits(1),
        _ => {}
    };
    let start = command::Kind::StartRestore(StartRestore {
        directed: stored.directed,
        weighted: stored.weighted,
        options: snapshot.options(),
        site: Some(coordinator.site().await),
    });
    let built = task::run(coordinator, &lease, start, stop, on_event).await.and_then(task::graph);
    let damage = match built {
        Ok(graph) if (graph.vertices, graph.edges) == (stored.vertices, stored.edges) => {
            graph.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
            let lease = Arc::new(lease);
            entry.place(Graph { name: stored.name, report: stored.report, ..graph }, lease.clone());
            entry.fleets_lost.store(0, Relaxed);
            return Ok(lease);
        }
        Ok(_) => "its vertices and edges do not match its header".to_owned(),
        Err(status) if matches!(status.code(), Code::DataLoss | Code::InvalidArgument) => status.message().to_owned(),
        Err(status) => {
            entry.fleets_lost.fetch_add((!lease.fleet.is_alive()).into(), Relaxed);
            return Err(Status::new(status.code(), format!("graph {name} cannot be restored: {}", status.message())));
        }
    };
    let (coordinator, entry) = (coordinator.clone(), entry.clone());
    blocking(move || {
        let reason = format!("the snapshot of graph {name} is damaged: {damage}");
        coordinator.catalog.set_aside(&entry, &reason);
        Err(Status::data_loss(reason))
    })
    .await
}

/// Sends the batches to the workers in turn, no faster than they take them.
async fn deal(snapshot: &Snapshot, lease: &Lease, credit: &Semaphore) -> io::Result<()> {
    let mut reader = snapshot.read()?;
    let (ahead, mut batches) = mpsc::channel(2);
    let reading = tokio::task::spawn_blocking(move || {
        while let Some(batch) = reader.next_frame()?
            && ahead.blocking_send(batch).is_ok()
        {}
        io::Result::Ok(())
    });
    let piece = |part| command::Kind::Piece(LoadGraphRequest { part: Some(part) });
    for rank in (0..lease.fleet.size()).cycle() {
        credit.acquire().await.map_err(io::Error::other)?.forget();
        let Some(batch) = batches.recv().await else { break };
        lease.fleet.send(rank, lease.id, piece(Part::Data(batch.into())));
    }
    reading.await??;
    lease.broadcast(piece(Part::End(UploadEnd {})));
    Ok(())
}
