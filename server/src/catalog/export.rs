//! Streams a graph's edges or vertices. The workers sort them in a turn, and hand them out at the client's pace after it.

use std::sync::Arc;

use gemel_proto::{
    fleet::{StartListing, command, ended::Outcome, question::Kind},
    v1::{ExportGraphRequest, ExportGraphResponse},
};
use tokio::sync::mpsc;
use tonic::Status;

use super::{Catalog, GraphEntry, restore};
use crate::{
    base::{Responses, left, responses, unless},
    fleet::Handle,
    scheduler::task,
};

type Client = mpsc::Sender<Result<ExportGraphResponse, Status>>;

pub(crate) fn start(
    catalog: Arc<Catalog>,
    request: ExportGraphRequest,
) -> Result<Responses<ExportGraphResponse>, Status> {
    let (entry, (client, stream)) = (catalog.graphs.get(&request.name)?, responses());
    tokio::spawn(async move {
        if let Err(status) = send(&catalog, entry, request, &client).await {
            let _ = client.send(Err(status)).await;
        }
    });
    Ok(stream)
}

async fn send(
    catalog: &Arc<Catalog>,
    entry: Arc<GraphEntry>,
    request: ExportGraphRequest,
    client: &Client,
) -> Result<(), Status> {
    let (place, graph_version) = (catalog.scheduler.queue.admit()?, entry.version());
    let graph = unless(left(client), restore::resident(catalog, &entry)).await??;
    let listing = Handle::new(graph.fleet.clone());
    let start =
        command::Kind::StartListing(StartListing { graph: graph.id, view: request.view, vertices: request.vertices });
    let ended = task::run(&catalog.scheduler, &listing, start, None, left(client), |_| {}).await?;
    drop((place, entry, graph));

    for (rank, ended) in ended.into_iter().enumerate() {
        let Some(Outcome::Listed(listed)) = ended.outcome else {
            return Err(Status::internal("a worker listed nothing"));
        };
        for part in 0..listed.parts {
            let batch = listing.ask(rank, Kind::Part(part)).await?.batch;
            let response = ExportGraphResponse { batch, graph_version, directed: listed.directed };
            client.send(Ok(response)).await.map_err(|_| Status::cancelled("the client left"))?;
        }
    }
    Ok(())
}
