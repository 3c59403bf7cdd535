//! A load, from the client's first request to the graph's entry in the catalog.

use std::sync::Arc;

use gemel_proto::{
    fleet::{Ended, StartLoad, command},
    v1::{
        Graph, LoadGraphRequest, LoadGraphResponse, LoadStart, LoadWait, WorkerPaths, load_graph_request::Part,
        load_graph_response::Event as Response,
    },
};
use prost::Message;
use tokio::sync::{Semaphore, mpsc};
use tonic::{Status, Streaming};
use tracing::Instrument;

use super::{
    Catalog, save,
    upload::{self, Upload},
};
use crate::{
    base::{Responses, left, responses, unless},
    fleet::Handle,
    scheduler::{
        outcome,
        task::{self, Event},
    },
};

/// They are stored with the graph.
pub(super) const MAX_OPTIONS_BYTES: usize = 1 << 16;

type Client = mpsc::Sender<Result<LoadGraphResponse, Status>>;

pub(crate) async fn start(
    catalog: Arc<Catalog>,
    requests: Streaming<LoadGraphRequest>,
) -> Result<Responses<LoadGraphResponse>, Status> {
    let mut upload = Upload::new(requests, catalog.scheduler.clone());
    let Some(Part::Start(mut request)) = upload.receive().await?.part else {
        return Err(Status::invalid_argument("the first request of a load must be `start`"));
    };
    catalog.graphs.check_name(&request.name, request.replace)?;
    if request.options.as_ref().is_some_and(|options| options.encoded_len() > MAX_OPTIONS_BYTES) {
        return Err(Status::invalid_argument(format!("a load's options may have at most {MAX_OPTIONS_BYTES} bytes")));
    }
    let mut command =
        StartLoad { options: request.options.clone(), site: Some(catalog.site().await), ..StartLoad::default() };
    if let Some(paths) = request.paths.take() {
        command.import_root = import_root(&catalog, &paths)?;
        command.paths = Some(paths);
    }

    let (client, stream) = responses();
    let span = tracing::info_span!("load", graph = request.name);
    let load = async move {
        let graph = load(&catalog, request, command, upload, &client).await;
        catalog.scheduler.counters.count_load(graph.as_ref());
        match &graph {
            Ok(graph) => {
                tracing::info!(vertices = graph.vertices, edges = graph.edges, seconds = graph.load_seconds, "loaded")
            }
            Err(status) => tracing::info!(code = ?status.code(), reason = status.message(), "not loaded"),
        }
        let _ = client.send(graph.map(|graph| response(Response::Graph(graph)))).await;
    };
    tokio::spawn(load.instrument(span));
    Ok(stream)
}

async fn load(
    catalog: &Arc<Catalog>,
    request: LoadStart,
    command: StartLoad,
    mut upload: Upload,
    client: &Client,
) -> Result<Graph, Status> {
    let scheduler = &catalog.scheduler;
    if command.paths.is_none() {
        // An upload that has sent nothing yet takes no place from others.
        unless(left(client), upload.await_data()).await??;
    }
    let _place = scheduler.queue.admit()?;
    let tell = |wait: LoadWait| {
        let _ = client.try_send(Ok(LoadGraphResponse { waiting_for: wait.into(), ..response(Response::BytesRead(0)) }));
    };
    let _loading = unless(left(client), scheduler.queue.start_load(|| tell(LoadWait::OtherLoads))).await??;
    if !scheduler.fleet.latest().is_alive() {
        tell(LoadWait::Workers);
    }
    let handle = Handle::new(unless(left(client), scheduler.fleet.alive()).await??);
    let graph =
        Graph { name: request.name, ..outcome::graph(build(catalog, &handle, command, upload, client).await?)? };
    save::publish(catalog, handle, graph, request.options, request.replace, left(client)).await
}

fn response(event: Response) -> LoadGraphResponse {
    LoadGraphResponse { event: Some(event), ..LoadGraphResponse::default() }
}

/// The workers see to it that the paths stay below this.
fn import_root(catalog: &Catalog, paths: &WorkerPaths) -> Result<String, Status> {
    if paths.edges.is_empty() {
        return Err(Status::invalid_argument("a load from the workers' paths needs at least one file of edges"));
    }
    catalog.import_root.clone().ok_or_else(|| {
        Status::permission_denied("this server reads no files of its own; upload them, or start it with --import-root")
    })
}

async fn build(
    catalog: &Catalog,
    handle: &Handle,
    command: StartLoad,
    upload: Upload,
    client: &Client,
) -> Result<Vec<Ended>, Status> {
    let is_upload = command.paths.is_none();
    // None is granted until the workers know the task.
    let credit = Semaphore::new(0);
    let stop = async {
        tokio::select! {
            reason = left(client) => reason,
            Err(status) = upload.relay(handle, &credit), if is_upload => status,
        }
    };
    let mut bytes_read = vec![0; handle.fleet.size()];
    let on_event = |event| match event {
        Event::Activity { rank, activity } => {
            bytes_read[rank] = activity.bytes_read;
            // A slow client misses some progress rather than holding up the load.
            let _ = client.try_send(Ok(response(Response::BytesRead(bytes_read.iter().sum()))));
        }
        other => upload::grant(&credit, handle, &other),
    };
    task::run(&catalog.scheduler, handle, command::Kind::StartLoad(command), None, stop, on_event).await
}
