//! A load, from the client's first request to the graph's entry in the catalog.

use std::sync::Arc;

use gemel_proto::{
    fleet::{Ended, StartLoad, command, ended::Outcome},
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
    catalog::Resident,
    coordinator::Coordinator,
    fleet::Lease,
    task::{self, Event},
};

/// Pieces on their way to worker 0. It bounds both the memory that an upload holds and a command's wait.
const PIECES_UNDER_WAY: usize = 8;

pub(crate) async fn start(
    coordinator: Arc<Coordinator>,
    mut requests: Streaming<LoadGraphRequest>,
) -> Result<Responses<LoadGraphResponse>, Status> {
    let Some(Part::Start(mut request)) = requests.message().await?.and_then(|request| request.part) else {
        return Err(Status::invalid_argument("the first request of a load must be `start`"));
    };
    coordinator.catalog.check_name(&request.name, request.replace)?;
    let mut command = StartLoad { options: request.options.take(), ..StartLoad::default() };
    if let Some(paths) = request.paths.take() {
        (command.paths, command.import_root) = resolve(&coordinator, paths).await?;
    }
    let fleet = coordinator.live_fleet()?;
    let place = coordinator.queue.admit()?;
    let lease = Lease { id: coordinator.next_task_id(), fleet };

    let (client, stream) = responses();
    let span = tracing::info_span!("load", id = lease.id, graph = ?request.name);
    let load = async move {
        let loaded = run(&coordinator, &lease, command, requests, &client).await;
        drop(place);
        let graph = loaded.and_then(|ended| enter(&coordinator, lease, request, ended));
        coordinator.metrics.count_load(graph.as_ref());
        match &graph {
            Ok(graph) => tracing::info!(graph.vertices, graph.edges, seconds = graph.load_seconds, "loaded"),
            Err(status) => tracing::info!(code = ?status.code(), reason = ?status.message(), "not loaded"),
        }
        let _ = client.send(graph.map(|graph| LoadGraphResponse { event: Some(Response::Graph(graph)) })).await;
    };
    tokio::spawn(load.instrument(span));
    Ok(stream)
}

async fn resolve(coordinator: &Coordinator, paths: WorkerPaths) -> Result<(Option<WorkerPaths>, String), Status> {
    let root = coordinator.import_root.clone().ok_or_else(|| {
        Status::permission_denied("this server reads no files of its own; upload them, or start it with --import-root")
    })?;
    let resolved = tokio::task::spawn_blocking(move || Ok((Some(root.resolve(&paths)?), root.text())));
    resolved.await.map_err(|error| Status::internal(error.to_string()))?
}

async fn run(
    coordinator: &Coordinator,
    lease: &Lease,
    command: StartLoad,
    requests: Streaming<LoadGraphRequest>,
    client: &mpsc::Sender<Result<LoadGraphResponse, Status>>,
) -> Result<Vec<Ended>, Status> {
    let is_upload = command.paths.is_none();
    // None is granted until the workers know the task.
    let credit = Semaphore::new(0);
    let stop = async {
        tokio::select! {
            () = client.closed() => Status::cancelled("the client ended the call"),
            Err(status) = relay(requests, lease, &credit), if is_upload => status,
        }
    };
    let mut bytes_read = vec![0; lease.fleet.size()];
    let on_event = |event| match event {
        Event::Started => credit.add_permits(PIECES_UNDER_WAY),
        Event::PieceTaken => credit.add_permits(1),
        Event::Activity { rank, activity } => {
            bytes_read[rank] = activity.bytes_read;
            // A slow client misses some progress rather than holding up the load.
            let event = Some(Response::BytesRead(bytes_read.iter().sum()));
            let _ = client.try_send(Ok(LoadGraphResponse { event }));
        }
    };
    task::run(coordinator, lease, command::Kind::StartLoad(command), stop, on_event).await
}

/// Passes an upload on to worker 0, no faster than it is taken.
async fn relay(mut requests: Streaming<LoadGraphRequest>, lease: &Lease, credit: &Semaphore) -> Result<(), Status> {
    let mut in_file = false;
    loop {
        credit.acquire().await.map_err(|error| Status::internal(error.to_string()))?.forget();
        let request = requests.message().await?.ok_or_else(|| Status::aborted("the upload broke off before `end`"))?;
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

/// Joins the workers' shares into one description, and gives the graph its name.
fn enter(coordinator: &Coordinator, lease: Lease, request: LoadStart, ended: Vec<Ended>) -> Result<Graph, Status> {
    let load_seconds = task::seconds(&ended);
    let shares = ended.into_iter().filter_map(|ended| match ended.outcome {
        Some(Outcome::Graph(share)) => Some(share),
        _ => None,
    });
    let whole = shares.reduce(|mut whole, share| {
        whole.memory_bytes += share.memory_bytes;
        whole.partitions.extend(share.partitions);
        whole
    });
    let whole = whole.ok_or_else(|| Status::internal("the workers described no graph"))?;
    let graph = Graph { name: request.name, load_seconds, ..whole };
    coordinator.catalog.insert(Resident { graph: graph.clone(), lease }, request.replace)?;
    Ok(graph)
}
