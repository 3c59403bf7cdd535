//! A load, from the client's first request to the graph's entry in the catalog.

use std::{sync::Arc, time::Duration};

use gemel_proto::{
    fleet::{Ended, StartLoad, command},
    store::Header,
    v1::{
        Graph, LoadGraphRequest, LoadGraphResponse, LoadStart, WorkerPaths, load_graph_request::Part,
        load_graph_response::Event as Response,
    },
};
use tokio::sync::{Semaphore, mpsc};
use tonic::{Status, Streaming};
use tracing::Instrument;

use crate::{
    api::{Responses, responses},
    blocking, catalog,
    coordinator::Coordinator,
    fleet::Lease,
    save,
    task::{self, Event},
};

/// Pieces on their way to worker 0. It bounds both the memory that an upload holds and a command's wait.
const PIECES_UNDER_WAY: u64 = 8;
/// Pieces are not charged to the workers' budgets, so small budgets allow fewer.
const BUDGET_PER_PIECE: u64 = 64 << 20;
/// A pipe may be slow to start, but must not keep its place for ever.
const LONGEST_SILENCE: Duration = Duration::from_secs(600);

type Client = mpsc::Sender<Result<LoadGraphResponse, Status>>;

pub(crate) async fn start(
    coordinator: Arc<Coordinator>,
    mut requests: Streaming<LoadGraphRequest>,
) -> Result<Responses<LoadGraphResponse>, Status> {
    let Some(Part::Start(mut request)) = next(&mut requests).await?.part else {
        return Err(Status::invalid_argument("the first request of a load must be `start`"));
    };
    coordinator.catalog.check_name(&request.name, request.replace)?;
    let mut command =
        StartLoad { options: request.options.clone(), site: Some(coordinator.site().await), ..StartLoad::default() };
    if let Some(paths) = request.paths.take() {
        command.import_root = import_root(&coordinator, &paths)?;
        command.paths = Some(paths);
    }
    let place = coordinator.queue.admit()?;

    let (client, stream) = responses();
    let span = tracing::info_span!("load", graph = request.name);
    let load = async move {
        let graph = load(&coordinator, request, command, requests, &client).await;
        drop(place);
        coordinator.metrics.count_load(graph.as_ref());
        match &graph {
            Ok(graph) => {
                tracing::info!(vertices = graph.vertices, edges = graph.edges, seconds = graph.load_seconds, "loaded")
            }
            Err(status) => tracing::info!(code = ?status.code(), reason = status.message(), "not loaded"),
        }
        let _ = client.send(graph.map(|graph| LoadGraphResponse { event: Some(Response::Graph(graph)) })).await;
    };
    tokio::spawn(load.instrument(span));
    Ok(stream)
}

async fn load(
    coordinator: &Arc<Coordinator>,
    request: LoadStart,
    command: StartLoad,
    requests: Streaming<LoadGraphRequest>,
    client: &Client,
) -> Result<Graph, Status> {
    let (_loading, lease) = tokio::select! {
        reason = left(client) => return Err(reason),
        ready = async { Ok::<_, Status>((coordinator.queue.start_load().await?, coordinator.live_fleet().await?.lease())) } => ready?,
    };
    let graph =
        Graph { name: request.name, ..task::graph(build(coordinator, &lease, command, requests, client).await?)? };
    let mut saved = None;
    if let Some(store) = coordinator.store.clone() {
        let header = Header { graph: Some(catalog::unplaced(graph.clone())), options: request.options };
        saved = Some(save::snapshot(coordinator, store, &lease, header, left(client)).await?);
    }
    let coordinator = coordinator.clone();
    blocking(move || coordinator.catalog.insert(graph.clone(), lease, saved, request.replace).map(|()| graph)).await
}

async fn left(client: &Client) -> Status {
    client.closed().await;
    Status::cancelled("the client ended the call")
}

async fn next(requests: &mut Streaming<LoadGraphRequest>) -> Result<LoadGraphRequest, Status> {
    let silent = |_| Status::deadline_exceeded(format!("the upload sent nothing for {LONGEST_SILENCE:?}"));
    let request = tokio::time::timeout(LONGEST_SILENCE, requests.message()).await.map_err(silent)??;
    request.ok_or_else(|| Status::aborted("the upload broke off before `end`"))
}

/// The workers see to it that the paths stay below this.
fn import_root(coordinator: &Coordinator, paths: &WorkerPaths) -> Result<String, Status> {
    if paths.edges.is_empty() {
        return Err(Status::invalid_argument("a load from the workers' paths needs at least one file of edges"));
    }
    coordinator.import_root.clone().ok_or_else(|| {
        Status::permission_denied("this server reads no files of its own; upload them, or start it with --import-root")
    })
}

async fn build(
    coordinator: &Coordinator,
    lease: &Lease,
    command: StartLoad,
    requests: Streaming<LoadGraphRequest>,
    client: &Client,
) -> Result<Vec<Ended>, Status> {
    let is_upload = command.paths.is_none();
    // None is granted until the workers know the task.
    let credit = Semaphore::new(0);
    let stop = async {
        tokio::select! {
            reason = left(client) => reason,
            Err(status) = relay(requests, lease, &credit), if is_upload => status,
        }
    };
    let mut bytes_read = vec![0; lease.fleet.size()];
    let on_event = |event| match event {
        Event::Started => {
            credit.add_permits((lease.fleet.memory_limit() / BUDGET_PER_PIECE).clamp(2, PIECES_UNDER_WAY) as usize)
        }
        Event::PieceTaken => credit.add_permits(1),
        Event::Activity { rank, activity } => {
            bytes_read[rank] = activity.bytes_read;
            // A slow client misses some progress rather than holding up the load.
            let event = Some(Response::BytesRead(bytes_read.iter().sum()));
            let _ = client.try_send(Ok(LoadGraphResponse { event }));
        }
        _ => {}
    };
    task::run(coordinator, lease, command::Kind::StartLoad(command), stop, on_event).await
}

/// Passes an upload on to worker 0, no faster than it is taken.
async fn relay(mut requests: Streaming<LoadGraphRequest>, lease: &Lease, credit: &Semaphore) -> Result<(), Status> {
    let mut in_file = false;
    loop {
        credit.acquire().await.map_err(|error| Status::internal(error.to_string()))?.forget();
        let request = next(&mut requests).await?;
        let is_end = matches!(request.part, Some(Part::End(_)));
        match request.part {
            Some(Part::File(_)) => in_file = true,
            Some(Part::Data(_) | Part::End(_)) if in_file => {}
            _ => {
                return Err(Status::invalid_argument(
                    "after `start` must come each `file` with its `data`, then `end`",
                ));
            }
        }
        lease.fleet.send(0, lease.id, command::Kind::Piece(request));
        if is_end {
            return Ok(());
        }
    }
}
