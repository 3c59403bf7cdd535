//! Reads a result from the workers or from the data directory, no faster than the client takes it.

use std::{io, sync::Arc};

use gemel_proto::{
    Cell,
    fleet::{RowRange, question::Kind as Question},
    store::StoredResult,
    v1::{ReadResultResponse, RowBatch, read_result_request::Selection},
};
use prost::Message;
use tokio::sync::mpsc;
use tonic::Status;

use super::{
    HeldResult,
    select::{self, Order, Row},
};
use crate::{
    base::{Responses, blocking, quoted, responses},
    jobs::{Jobs, records::ResultSource},
    store::{self, Store, results::ResultReader},
};

/// Well under the 4 MiB that gRPC clients accept.
pub(crate) const BATCH_BYTES: usize = 3 << 20;
/// The coordinator holds this many rows from each worker while it merges them.
const MAX_TOP: u64 = 1_000_000;

type Client = mpsc::Sender<Result<ReadResultResponse, Status>>;

pub(crate) fn read(
    jobs: &Arc<Jobs>,
    id: &str,
    selection: Option<Selection>,
) -> Result<Responses<ReadResultResponse>, Status> {
    read_by(jobs, id, selection, String::new())
}

/// `order_by` names the column that the top rows are chosen by, unless it is empty.
pub(crate) fn read_by(
    jobs: &Arc<Jobs>,
    id: &str,
    selection: Option<Selection>,
    order_by: String,
) -> Result<Responses<ReadResultResponse>, Status> {
    let (jobs, source) = (jobs.clone(), jobs.records.result(id)?);
    check_selection(selection.as_ref())?;
    let (client, stream) = responses();
    tokio::spawn(async move {
        let sent = match source {
            ResultSource::Held(result) => send_held(&result, selection, &order_by, &client).await,
            ResultSource::Stored { store, job, result } => {
                send_stored(jobs, store, job, result, selection, &order_by, &client).await
            }
        };
        if let Err(status) = sent {
            let _ = client.send(Err(status)).await;
        }
    });
    Ok(stream)
}

pub(crate) fn check_selection(selection: Option<&Selection>) -> Result<(), Status> {
    match selection {
        Some(Selection::Top(count)) if !(1..=MAX_TOP).contains(count) => {
            Err(Status::invalid_argument(format!("top must be from 1 to {MAX_TOP}, not {count}")))
        }
        _ => Ok(()),
    }
}

/// All rows of a result that is known to be small, or the selected ones, in one batch.
pub(crate) async fn in_one_batch(result: &HeldResult, selection: Option<&Selection>) -> Result<RowBatch, Status> {
    let mut batches = Vec::new();
    match selection {
        Some(selection) => batches = result.candidates(question_for(selection)).await?,
        None => {
            for part in result.parts() {
                batches.push(result.fetch(part).await?);
            }
        }
    }
    joined(batches, selection, result.lowest_first)
}

/// The selected rows among `batches`, or all, in one.
pub(crate) fn joined(
    mut batches: Vec<RowBatch>,
    selection: Option<&Selection>,
    lowest_first: bool,
) -> Result<RowBatch, Status> {
    let rows = match selection {
        None if batches.len() == 1 => return Ok(batches.remove(0)),
        None => select::all(&batches),
        Some(selection) => selected(&batches, selection, Order::usual(lowest_first))?,
    };
    Ok(first(&batches)?.gather(&rows))
}

fn first(batches: &[RowBatch]) -> Result<&RowBatch, Status> {
    batches.first().ok_or_else(|| Status::internal("the workers sent no rows"))
}

fn question_for(selection: &Selection) -> Question {
    match selection {
        Selection::Top(count) => Question::Top(*count),
        Selection::Vertices(vertices) => Question::LookUp(vertices.clone()),
    }
}

fn selected<'a>(among: &'a [RowBatch], selection: &Selection, order: Order) -> Result<Vec<Row<'a>>, Status> {
    let rows = select::pick(among, selection, order);
    match select::missing(&rows, selection) {
        Some(id) => Err(Status::not_found(format!("the result has no vertex {}", quoted(id)))),
        None => Ok(rows),
    }
}

async fn send_held(
    result: &HeldResult,
    selection: Option<Selection>,
    order_by: &str,
    client: &Client,
) -> Result<(), Status> {
    let Some(selection) = selection else {
        for part in result.parts() {
            send_batch(client, result.fetch(part).await?).await?;
        }
        return Ok(());
    };
    let usual = Order::usual(result.lowest_first);
    if !order_by.is_empty() && matches!(selection, Selection::Top(_)) {
        // The workers rank by the first value alone, so the rows pass through here.
        let mut best = result.fetch((0, RowRange::default())).await?;
        let order = usual.or_by(order_by, &best)?;
        if order != usual {
            for part in result.parts().take_while(|_| !client.is_closed()) {
                let (batch, selection) = (result.fetch(part).await?, selection.clone());
                best = blocking(move || Ok(select::narrow(&best, batch, &selection, order))).await?;
            }
            return send_selected(client, &[best], &selection, order).await;
        }
    }
    send_selected(client, &result.candidates(question_for(&selection)).await?, &selection, usual).await
}

/// A thread is taken for one batch at a time, so that clients which stall cannot use up the threads.
async fn send_stored(
    jobs: Arc<Jobs>,
    store: Arc<Store>,
    job: u64,
    result: StoredResult,
    selection: Option<Selection>,
    order_by: &str,
    client: &Client,
) -> Result<(), Status> {
    let mut best = result.columns.clone().unwrap_or_default();
    let order = Order::usual(result.lowest_first).or_by(order_by, &best)?;
    let (opened, selection) = (store.clone(), Arc::new(selection));
    let unreadable = move |error: io::Error| match store::is_damage(&error) {
        true if jobs.records.set_result_aside(&store, job, &error) => {
            Status::data_loss(format!("the stored result of job {job} is damaged: {error}; run the job again"))
        }
        true => Status::not_found(format!("the result of job {job} has expired; run it again")),
        false => store::failure(error),
    };
    let failed = unreadable.clone();
    let mut reader = blocking(move || ResultReader::open(&opened, job, &result).map_err(failed)).await?;
    while !client.is_closed() {
        let (failed, wanted, earlier) = (unreadable.clone(), selection.clone(), best.clone());
        let narrowed = move |batch| match &*wanted {
            Some(wanted) => select::narrow(&earlier, batch, wanted, order),
            None => batch,
        };
        let batch;
        (batch, reader) = blocking(move || Ok((reader.next_batch().map_err(failed)?.map(narrowed), reader))).await?;
        match (batch, &*selection) {
            (Some(batch), None) => send_batch(client, batch).await?,
            (Some(batch), Some(_)) => best = batch,
            (None, None) => break,
            (None, Some(selection)) => return send_selected(client, &[best], selection, order).await,
        }
    }
    Ok(())
}

async fn send_selected(client: &Client, among: &[RowBatch], selection: &Selection, order: Order) -> Result<(), Status> {
    send_rows(client, first(among)?, &selected(among, selection, order)?).await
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
