//! A result in the workers' memory.

use std::{sync::Arc, time::Instant};

use gemel_proto::{
    fleet::{RowRange, question::Kind as Question},
    store::StoredResult,
    v1::{AlgorithmInfo, RowBatch},
};
use tokio::sync::mpsc;
use tonic::Status;

use crate::{
    base::{blocking, now},
    catalog::{GraphEntry, Lineage},
    fleet::Handle,
    store::{self, Store, results},
};

const BATCH_CELLS: u64 = 1 << 18;

/// How large a result is.
#[derive(Default)]
pub(crate) struct Extent {
    pub rows_by_rank: Vec<u64>,
    /// The values in a row.
    pub columns: u64,
    /// What the properties that were added to its rows take.
    pub joined_bytes: u64,
}

/// A reader keeps it alive past its expiry.
pub(crate) struct HeldResult {
    pub handle: Handle,
    pub made: Instant,
    /// An estimate of the memory that it holds.
    pub bytes: u64,
    pub lowest_first: bool,
    /// The least that a row takes in a batch.
    pub row_bytes: u64,
    /// Of the graph that it may be saved to.
    pub lineage: Arc<Lineage>,
    rows_by_rank: Vec<u64>,
    batch_rows: u64,
}

impl HeldResult {
    pub fn new(
        handle: Handle,
        Extent { rows_by_rank, columns, joined_bytes }: Extent,
        algorithm: &AlgorithmInfo,
        graph: &GraphEntry,
    ) -> Self {
        let bytes = graph.charge_for_ids() + joined_bytes + rows_by_rank.iter().sum::<u64>() * 8 * columns;
        let batch_rows = BATCH_CELLS / columns.max(4);
        Self {
            handle,
            made: Instant::now(),
            bytes,
            rows_by_rank,
            batch_rows,
            row_bytes: 8 * columns,
            lineage: graph.lineage.clone(),
            lowest_first: algorithm.lowest_first,
        }
    }

    /// The parts that make up the whole, in order.
    pub(super) fn parts(&self) -> impl Iterator<Item = (usize, RowRange)> + Send {
        self.rows_by_rank.iter().enumerate().flat_map(move |(rank, &rows)| {
            // Worker 0 is asked even if it has no rows, so that an empty result still has columns.
            let starts = (0..rows.max(u64::from(rank == 0))).step_by(self.batch_rows as usize);
            starts.map(move |start| (rank, RowRange { start, end: rows.min(start + self.batch_rows) }))
        })
    }

    pub(super) async fn fetch(&self, (rank, range): (usize, RowRange)) -> Result<RowBatch, Status> {
        Ok(self.handle.ask(rank, Question::Rows(range)).await?.batch.unwrap_or_default())
    }

    /// Each worker's rows for a question, by rank.
    pub(super) async fn candidates(&self, question: Question) -> Result<Vec<RowBatch>, Status> {
        Ok(self.handle.ask_all(question).await?.into_iter().filter_map(|reply| reply.batch).collect())
    }

    /// Copies it to the data directory.
    pub async fn save(&self, store: Arc<Store>, job: u64) -> Result<StoredResult, Status> {
        let (batches, mut arrived) = mpsc::channel(2);
        let writer = store.clone();
        let written = blocking(move || {
            results::write(&writer, std::iter::from_fn(|| arrived.blocking_recv())).map_err(store::failure)
        });
        let mut columns = None;
        for part in self.parts() {
            let batch = self.fetch(part).await?;
            columns.get_or_insert_with(|| batch.gather(&[]));
            if batches.send(batch).await.is_err() {
                break;
            }
        }
        drop(batches);
        let whole = written.await?;
        let (checksum, bytes) = blocking(move || results::commit(&store, job, whole).map_err(store::failure)).await?;
        Ok(StoredResult {
            columns,
            lowest_first: self.lowest_first,
            checksum: Some(checksum),
            bytes,
            stored_at: Some(now()),
        })
    }
}
