//! Reads a result from the workers or from the data directory, no faster than the client takes it.

mod held;
mod select;

use std::sync::Arc;

use gemel_proto::{
    Cell,
    fleet::question::Kind as Question,
    store::StoredResult,
    v1::{ReadResultResponse, RowBatch, read_result_request::Selection},
};
pub(crate) use held::HeldResult;
use prost::Message;
use tokio::sync::mpsc;
use tonic::Status;

use self::select::Row;
use crate::{
    api::{Responses, responses},
    blocking, quoted,
    store::Store,
};

/// Well under the 4 MiB that gRPC clients accept.
const BATCH_BYTES: usize = 3 << 20;
/// The coordinator holds this many rows from each worker while it merges them.
const MAX_TOP: u64 = 1_000_000;

type Client = mpsc::Sender<Result<ReadResultResponse, Status>>;

pub(crate) enum Source {
    Held(Arc<HeldResult>),
    Stored { store: Arc<Store>, job: u64, result: StoredResult },
}

impl Source {
    pub fn read(self, selection: Option<Selection>) -> Result<Responses<ReadResultResponse>, Status> {
        if let Some(Selection::Top(count)) = selection
            && !(1..=MAX_TOP).contains(&count)
        {
            return Err(Status::invalid_argument(format!("top must be from 1 to {MAX_TOP}, not {count}")));
        }
        let (client, stream) = responses();
        tokio::spawn(async move {
            let sent = match self {
                Self::Held(result) => send_held(&result, selection, &client).await,
                Self::Stored { store, job, result } => send_stored(store, job, result, selection, &client).await,
            };
            if let Err(status) = sent {
                let _ = client.send(Err(status)).await;
            }
        });
        Ok(stream)
    }
}

async fn send_held(result: &HeldResult, selection: Option<Selection>, client: &Client) -> Result<(), Status> {
    let Some(selection) = selection else {
        for part in result.parts() {
            send_batch(client, result.fetch(part).await?).await?;
        }
        return Ok(());
    };
    let question = match &selection {
        Selection::Top(count) => Question::Top(*count),
        Selection::Vertices(vertices) => Question::LookUp(vertices.clone()),
    };
    send_selected(client, &result.candidates(question).await?, &selection, result.lowest_first).await
}

async fn send_stored(
    store: Arc<Store>,
    job: u64,
    StoredResult { columns, lowest_first }: StoredResult,
    selection: Option<Selection>,
    client: &Client,
) -> Result<(), Status> {
    let (batches, mut arrived) = mpsc::channel(2);
    let (wanted, like) = (selection.clone(), columns.unwrap_or_default());
    let scanned = blocking(move || {
        let mut best = like.clone();
        let read = store.read_result(job, &like, |batch| match &wanted {
            None => batches.blocking_send(batch).is_ok(),
            Some(selection) => {
                best = like.gather(&select::pick(&[best.clone(), batch], selection, lowest_first));
                !batches.is_closed()
            }
        });
        read.map(|()| best).map_err(|error| Status::data_loss(format!("the stored result cannot be read: {error}")))
    });
    while let Some(batch) = arrived.recv().await {
        send_batch(client, batch).await?;
    }
    match (scanned.await?, selection) {
        (best, Some(selection)) => send_selected(client, &[best], &selection, lowest_first).await,
        (_, None) => Ok(()),
    }
}

async fn send_selected(
    client: &Client,
    among: &[RowBatch],
    selection: &Selection,
    lowest_first: bool,
) -> Result<(), Status> {
    let rows = select::pick(among, selection, lowest_first);
    if let Some(id) = select::missing(&rows, selection) {
        return Err(Status::not_found(format!("the result has no vertex {}", quoted(id))));
    }
    send_rows(client, among.first().ok_or_else(|| Status::internal("the workers sent no rows"))?, &rows).await
}

async fn send_batch(client: &Client, batch: RowBatch) -> Result<(), Status> {
    match batch.encoded_len() {
        ..=BATCH_BYTES => send(client, batch).await,
        _ => send_rows(client, &batch, &select::all(std::slice::from_ref(&batch))).await,
    }
}

/// Sends rows in at least one message, and in as many as their size demands.
async fn send_rows(client: &Client, like: &RowBatch, mut rows: &[Row<'_>]) -> Result<(), Status> {
    let size = |cell| 9 + if let Cell::Text(text) = cell { text.len() } else { 0 };
    loop {
        let mut bytes = 0;
        let fitting = rows.iter().take_while(|(batch, row)| {
            bytes += batch.row(*row).map(size).sum::<usize>();
            bytes <= BATCH_BYTES
        });
        let (now, later) = rows.split_at(fitting.count().max(1).min(rows.len()));
        send(client, like.gather(now)).await?;
        if later.is_empty() {
            return Ok(());
        }
        rows = later;
    }
}

async fn send(client: &Client, batch: RowBatch) -> Result<(), Status> {
    client.send(Ok(ReadResultResponse { batch: Some(batch) })).await.map_err(|_| Status::cancelled("the client left"))
}
