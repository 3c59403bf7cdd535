//! Reads a result from the workers that hold it, no faster than the client takes it.

use std::{cmp::Ordering, collections::HashSet, sync::Arc, time::Instant};

use gemel_proto::{
    Cell,
    fleet::{RowRange, question::Kind as Question},
    v1::{AlgorithmInfo, ReadResultResponse, RowBatch, VertexList, read_result_request::Selection},
};
use prost::Message;
use tokio::sync::mpsc;
use tonic::Status;

use crate::{
    api::{Responses, responses},
    fleet::Lease,
    quoted,
};

const BATCH_ROWS: usize = 1 << 16;
/// Well under the 4 MiB that gRPC clients accept.
const BATCH_BYTES: usize = 3 << 20;
/// The coordinator holds this many rows from each worker while it merges them.
const MAX_TOP: u64 = 1_000_000;

/// A result on the workers. A reader keeps it alive past its expiry.
pub(crate) struct KeptResult {
    pub lease: Lease,
    pub made: Instant,
    /// An estimate of the memory that it holds.
    pub bytes: u64,
    rows_by_rank: Vec<u64>,
    lowest_first: bool,
}

type Client = mpsc::Sender<Result<ReadResultResponse, Status>>;

impl KeptResult {
    pub fn new(lease: Lease, rows_by_rank: Vec<u64>, algorithm: &AlgorithmInfo) -> Self {
        let bytes = rows_by_rank.iter().sum::<u64>() * 8 * (1 + algorithm.columns.len() as u64);
        Self { lease, made: Instant::now(), bytes, rows_by_rank, lowest_first: algorithm.lowest_first }
    }

    pub fn read(self: Arc<Self>, selection: Option<Selection>) -> Responses<ReadResultResponse> {
        let (client, stream) = responses();
        tokio::spawn(async move {
            let sent = match selection {
                None => self.send_all(&client).await,
                Some(Selection::Top(count)) => self.send_top(count, &client).await,
                Some(Selection::Vertices(vertices)) => self.send_vertices(vertices, &client).await,
            };
            if let Err(status) = sent {
                let _ = client.send(Err(status)).await;
            }
        });
        stream
    }

    async fn send_all(&self, client: &Client) -> Result<(), Status> {
        for (rank, &rows) in self.rows_by_rank.iter().enumerate() {
            // Worker 0 is asked even if it has no rows, so that an empty result still has columns.
            for start in (0..rows.max(u64::from(rank == 0))).step_by(BATCH_ROWS) {
                let range = RowRange { start, end: rows.min(start + BATCH_ROWS as u64) };
                let batch = self.lease.ask(rank, Question::Rows(range)).await?.batch.unwrap_or_default();
                if batch.encoded_len() <= BATCH_BYTES {
                    send(client, batch).await?;
                } else {
                    let batches = [batch];
                    send_rows(client, &batches, &rows_of(&batches)).await?;
                }
            }
        }
        Ok(())
    }

    async fn send_top(&self, count: u64, client: &Client) -> Result<(), Status> {
        if !(1..=MAX_TOP).contains(&count) {
            return Err(Status::invalid_argument(format!("top must be from 1 to {MAX_TOP}, not {count}")));
        }
        let batches = self.candidates(Question::Top(count)).await?;
        let mut rows = rows_of(&batches);
        // Rank order is id order, so a stable sort leaves ties in id order.
        rows.sort_by(|(a, i), (b, j)| self.compare(a.cell(*i, 1), b.cell(*j, 1)));
        rows.truncate(count as usize);
        send_rows(client, &batches, &rows).await
    }

    fn compare(&self, a: Cell<'_>, b: Cell<'_>) -> Ordering {
        let ascending = match (a, b) {
            (Cell::Null, _) | (_, Cell::Null) => return (a == Cell::Null).cmp(&(b == Cell::Null)),
            (Cell::Real(a), Cell::Real(b)) => a.total_cmp(&b),
            _ => a.partial_cmp(&b).unwrap_or(Ordering::Equal),
        };
        if self.lowest_first { ascending } else { ascending.reverse() }
    }

    async fn send_vertices(&self, vertices: VertexList, client: &Client) -> Result<(), Status> {
        let batches = self.candidates(Question::LookUp(vertices.clone())).await?;
        let mut rows = rows_of(&batches);
        let mut found = HashSet::new();
        rows.retain(|(batch, row)| found.insert(batch.cell(*row, 0).to_string()));
        if let Some(id) = vertices.ids.iter().find(|id| !found.contains(*id)) {
            return Err(Status::not_found(format!("the result has no vertex {}", quoted(id))));
        }
        rows.sort_by(|(a, i), (b, j)| a.cell(*i, 0).partial_cmp(&b.cell(*j, 0)).unwrap_or(Ordering::Equal));
        send_rows(client, &batches, &rows).await
    }

    async fn candidates(&self, question: Question) -> Result<Vec<RowBatch>, Status> {
        Ok(self.lease.ask_all(question).await?.into_iter().filter_map(|reply| reply.batch).collect())
    }
}

fn rows_of(batches: &[RowBatch]) -> Vec<(&RowBatch, usize)> {
    batches.iter().flat_map(|batch| (0..batch.rows as usize).map(move |row| (batch, row))).collect()
}

/// Sends rows of `batches` in at least one message, and in as many as their size demands.
async fn send_rows(client: &Client, batches: &[RowBatch], mut rows: &[(&RowBatch, usize)]) -> Result<(), Status> {
    let like = batches.first().ok_or_else(|| Status::internal("the workers sent no rows"))?;
    loop {
        let mut bytes = 0;
        let fitting = rows.iter().take_while(|(batch, row)| {
            bytes +=
                batch.row(*row).map(|cell| 9 + if let Cell::Text(text) = cell { text.len() } else { 0 }).sum::<usize>();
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
