//! Gets a version ready on the workers: restores it from the data directory, and builds its waiting changes in. That is
//! done to all graphs for a new fleet, and to any one that a job needs sooner.

use std::{
    future::pending,
    io,
    sync::{Arc, atomic::Ordering::Relaxed},
};

use gemel_proto::{
    fleet::{Ended, Signal, StartChange, StartRebuild, StartRestore, command, start_change::Source},
    v1::{Graph, LoadGraphRequest, UploadEnd, load_graph_request::Part},
};
use prost::bytes::Bytes;
use tokio::sync::{Semaphore, mpsc};
use tonic::{Code, Status};
use tracing::Instrument;

use super::{Catalog, GraphEntry, entry::Placed};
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

#[derive(Clone, Copy, PartialEq)]
enum Need {
    /// Changes may be waiting.
    Placed,
    Built,
}

/// Failures are logged; a job on such a graph tries again and gets the reason.
pub(crate) async fn all(catalog: Arc<Catalog>) {
    let names: Vec<_> = catalog.graphs.list().iter().map(|entry| entry.name.clone()).collect();
    for entry in names.iter().filter_map(|name| catalog.graphs.get(name).ok()) {
        if catalog.scheduler.fleet.latest().is_alive() && entry.fleets_lost.load(Relaxed) < MOST_FLEETS_LOST {
            let _ = once(&catalog, &entry, Need::Built).await;
        }
    }
}

/// The graph on living workers, with all its changes built in.
pub(crate) async fn resident(catalog: &Arc<Catalog>, entry: &Arc<GraphEntry>) -> Result<Arc<Handle>, Status> {
    Ok(with_retries(catalog, entry, Need::Built).await?.handle)
}

/// The graph on living workers, ready for a further change. A rebuild that is under way is waited for, since the next
/// version would otherwise keep the graph that it replaces.
pub(super) async fn changeable(catalog: &Arc<Catalog>, entry: &Arc<GraphEntry>) -> Result<Placed, Status> {
    drop(entry.restoring.lock().await);
    with_retries(catalog, entry, Need::Placed).await
}

async fn with_retries(catalog: &Arc<Catalog>, entry: &Arc<GraphEntry>, need: Need) -> Result<Placed, Status> {
    for _ in 1..MOST_FLEETS_LOST {
        catalog.scheduler.fleet.alive().await?;
        match once(catalog, entry, need).await {
            Err(status) if status.code() == Code::Unavailable => {}
            outcome => return outcome,
        }
    }
    catalog.scheduler.fleet.alive().await?;
    once(catalog, entry, need).await
}

async fn once(catalog: &Arc<Catalog>, entry: &Arc<GraphEntry>, need: Need) -> Result<Placed, Status> {
    let is_ready = move |placed: &Placed| need == Need::Placed || placed.waiting == 0;
    if let Some(placed) = entry.placed().filter(is_ready) {
        return Ok(placed);
    }
    let (catalog, entry) = (catalog.clone(), entry.clone());
    let span = tracing::info_span!("restore", graph = entry.name);
    // A task of its own, since it must go on if the caller gives up.
    let restoring = async move {
        let _only_one = entry.restoring.lock().await;
        let fleet = catalog.scheduler.fleet.latest();
        let ready = async {
            let placed = match entry.placed() {
                Some(placed) => placed,
                None => restore(&catalog, &entry).await.inspect(|_| tracing::info!("restored"))?,
            };
            if is_ready(&placed) { Ok(placed) } else { rebuild(&catalog, &entry, placed).await }
        };
        let (was_alive, ready) = (fleet.is_alive(), ready.await);
        match &ready {
            Ok(_) => entry.fleets_lost.store(0, Relaxed),
            Err(status) => {
                tracing::error!(reason = status.message(), "not restored");
                entry.fleets_lost.fetch_add((was_alive && !fleet.is_alive()).into(), Relaxed);
            }
        }
        ready
    };
    tokio::spawn(restoring.instrument(span)).await.map_err(|error| Status::internal(error.to_string()))?
}

async fn rebuild(catalog: &Catalog, entry: &GraphEntry, before: Placed) -> Result<Placed, Status> {
    let (handle, known) = (Handle::new(before.handle.fleet.clone()), entry.describe());
    let (options, site) = (Some(entry.lineage.options.clone()), Some(catalog.site().await));
    let start = command::Kind::StartRebuild(StartRebuild { graph: before.handle.id, options, site, derive: None });
    let built = task::run(&catalog.scheduler, &handle, start, None, pending(), |_| {}).await.and_then(outcome::graph);
    let built = built.map_err(|status| {
        let (name, reason) = (quoted(&entry.name), status.message());
        Status::new(status.code(), format!("the changes to graph {name} are stored, but cannot be built in: {reason}"))
    })?;
    let Graph { name, report, version, load_seconds, .. } = known;
    let placed = Placed { handle: handle.into(), waiting: 0 };
    entry.place(Graph { name, report, version, load_seconds, ..built }, placed.clone());
    Ok(placed)
}

async fn restore(catalog: &Arc<Catalog>, entry: &Arc<GraphEntry>) -> Result<Placed, Status> {
    let name = quoted(&entry.name);
    let lost = || Status::unavailable(format!("graph {name} was lost with the workers, as this server is --ephemeral"));
    let snapshot = entry.stored().ok_or_else(lost)?;
    let damage = match place(catalog, &snapshot).await {
        Ok((built, placed)) => {
            built.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
            let Graph { name, report, version, vertices, edges, edge_properties, vertex_properties, .. } =
                entry.describe();
            let graph = Graph { name, report, version, vertices, edges, edge_properties, vertex_properties, ..built };
            entry.place(Graph { pending_updates: version - snapshot.graph().version, ..graph }, placed.clone());
            return Ok(placed);
        }
        Err(status) if matches!(status.code(), Code::DataLoss | Code::InvalidArgument) => status.message().to_owned(),
        Err(status) => {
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

/// Builds the snapshot's graph, which it describes, and leaves the changes of the log waiting beside it.
async fn place(catalog: &Catalog, snapshot: &Snapshot) -> Result<(Graph, Placed), Status> {
    let (handle, stored) = (Handle::new(catalog.scheduler.fleet.latest()), snapshot.graph());
    handle.fleet.check_alive()?;
    let (options, site) = (snapshot.header.options.clone(), Some(catalog.site().await));
    let start = command::Kind::StartRestore(StartRestore { graph: Some(stored.clone()), options, site });
    let mut reader = snapshot.read().map_err(unreadable)?;
    let batches = std::iter::from_fn(move || Some(reader.next_frame().transpose()?.map(|batch| (batch.into(), false))));
    let built = outcome::graph(run_reading(catalog, &handle, start, batches).await?)?;
    if (built.vertices, built.edges) != (stored.vertices, stored.edges) {
        return Err(Status::data_loss("its vertices and edges do not match its header"));
    }
    let Some(log) = &snapshot.log else { return Ok((built, Placed { handle: handle.into(), waiting: 0 })) };

    let changed = Handle::new(handle.fleet.clone());
    let start = StartChange { graph: handle.id, is_logged: false, source: Some(Source::Replay(Signal {})) };
    let frames = log.frames().map(|frame| frame.map(|(frame, commit)| (frame, commit.is_some())));
    run_reading(catalog, &changed, command::Kind::StartChange(start), frames).await?;
    Ok((built, Placed { handle: changed.into(), waiting: log.changes }))
}

fn unreadable(error: io::Error) -> Status {
    if store::is_damage(&error) { Status::data_loss(error.to_string()) } else { store::failure(error) }
}

/// A frame, and whether every worker needs it.
type Frame = io::Result<(Bytes, bool)>;

/// Runs a task that takes the frames of a file.
async fn run_reading(
    catalog: &Catalog,
    handle: &Handle,
    start: command::Kind,
    frames: impl Iterator<Item = Frame> + Send + 'static,
) -> Result<Vec<Ended>, Status> {
    let credit = Semaphore::new(0);
    let stop = async {
        match send_frames(frames, handle, &credit).await {
            Ok(()) => pending().await,
            Err(error) => unreadable(error),
        }
    };
    let on_event = |event| match event {
        Event::Started => credit.add_permits(BATCHES_UNDER_WAY_PER_WORKER * handle.fleet.size()),
        Event::PieceTaken => credit.add_permits(1),
        _ => {}
    };
    task::run(&catalog.scheduler, handle, start, None, stop, on_event).await
}

/// Sends the frames to the workers in turn, no faster than they take them.
async fn send_frames(
    frames: impl Iterator<Item = Frame> + Send + 'static,
    handle: &Handle,
    credit: &Semaphore,
) -> io::Result<()> {
    let (ahead, mut arrived) = mpsc::channel(2);
    let reading = tokio::task::spawn_blocking(move || {
        for frame in frames {
            if ahead.blocking_send(frame?).is_err() {
                break;
            }
        }
        io::Result::Ok(())
    });
    let (piece, size) = (|part| command::Kind::Piece(LoadGraphRequest { part: Some(part) }), handle.fleet.size());
    // No credit is granted until the workers know the task.
    drop(credit.acquire().await);
    for turn in (0..size).cycle() {
        let Some((frame, is_for_all)) = arrived.recv().await else { break };
        for rank in if is_for_all { 0..size } else { turn..turn + 1 } {
            credit.acquire().await.map_err(io::Error::other)?.forget();
            handle.fleet.send(rank, handle.id, piece(Part::Data(frame.clone())));
        }
    }
    reading.await??;
    handle.broadcast(piece(Part::End(UploadEnd {})));
    Ok(())
}
