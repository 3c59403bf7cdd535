//! A graph on its way to the coordinator's disk and back. Workers need no file system of their own for it.

use std::{
    sync::mpsc::{Receiver, RecvTimeoutError},
    time::{Duration, Instant},
};

use gemel_engine::{
    Stop,
    host::{Build, Graph, Ids, Loader, Placement, Session},
};
use gemel_proto::{
    store::Batch,
    v1::{Column, ColumnType},
};
use prost::Message;

use crate::{load::Piece, wire::columns};

const BATCH_IDS: usize = 1 << 13;
const BATCH_EDGES: usize = 1 << 17;
/// The time between checkpoints.
const ROUND: Duration = Duration::from_millis(50);

/// Collective: hands `send` this rank's share of the graph, as encoded batches.
pub(crate) fn export(session: &Session, graph: &Graph, send: impl Fn(Vec<u8>) -> Result<(), Stop>) -> Result<(), Stop> {
    let own = graph.own_vertices();
    let mut starts = (0..own).step_by(BATCH_IDS);
    in_rounds(session, |_| {
        let Some(start) = starts.next() else { return Ok(true) };
        let ids = Some(columns::of_ids(graph.export_ids(start..own.min(start + BATCH_IDS))?));
        send(Batch { ids, ..Batch::default() }.encode_to_vec()).map(|()| false)
    })?;
    graph.export_edges(session, |ends, weights| {
        let mut weights = weights.unwrap_or_default().chunks(BATCH_EDGES);
        ends.chunks(2 * BATCH_EDGES).try_for_each(|ends| {
            let ends = columns::packed(ends, u32::to_le_bytes);
            let weights = columns::packed(weights.next().unwrap_or_default(), f64::to_le_bytes);
            send(Batch { ids: None, ends, weights }.encode_to_vec())
        })
    })
}

/// Collective: builds a graph from the batches that the coordinator divides among the ranks.
pub(crate) fn restore(
    session: &mut Session,
    build: Build,
    placement: Placement,
    pieces: &Receiver<Piece>,
) -> Result<Graph, Stop> {
    let loader = Loader::placing(session, placement);
    in_rounds(session, |time_left| match pieces.recv_timeout(time_left) {
        Ok(Piece::Data(batch)) => add(&loader, &Batch::decode(batch).map_err(|_| malformed())?).map(|()| false),
        Ok(Piece::End) => Ok(true),
        Err(RecvTimeoutError::Timeout) => Ok(false),
        Ok(Piece::File { .. }) | Err(RecvTimeoutError::Disconnected) => Err(Stop::cancelled()),
    })?;
    Ok(loader.finish(session, build)?.0)
}

/// Collective: calls `advance`, with the time until the next checkpoint, until it has said on every rank that it is done.
fn in_rounds(session: &Session, mut advance: impl FnMut(Duration) -> Result<bool, Stop>) -> Result<(), Stop> {
    let mut is_done = false;
    loop {
        let end = Instant::now() + ROUND;
        while !is_done && let Some(time_left) = end.checked_duration_since(Instant::now()) {
            is_done = advance(time_left)?;
        }
        if session.all_gather(vec![is_done.into()])?.iter().all(|rank| rank == &[1]) {
            return Ok(());
        }
    }
}

fn add(loader: &Loader, batch: &Batch) -> Result<(), Stop> {
    if let Some(column) = &batch.ids {
        return loader.add_vertices(ids(column)?);
    }
    let weights = unpacked(&batch.weights, f64::from_le_bytes)?;
    loader.add_exported_edges(&unpacked(&batch.ends, u32::from_le_bytes)?, (!weights.is_empty()).then_some(&weights))
}

fn ids(column: &Column) -> Result<Ids, Stop> {
    match column.r#type() {
        ColumnType::Uint64 => unpacked(&column.data, u64::from_le_bytes).map(Ids::Unsigned),
        ColumnType::Int64 => unpacked(&column.data, i64::from_le_bytes).map(Ids::Signed),
        ColumnType::Text => {
            let ends = unpacked(column.offsets.get(4..).unwrap_or_default(), u32::from_le_bytes)?;
            let is_whole = ends.is_sorted() && ends.last() == Some(&(column.data.len() as u32));
            is_whole.then(|| Ids::Text { bytes: column.data.to_vec(), ends }).ok_or_else(malformed)
        }
        _ => Err(malformed()),
    }
}

fn unpacked<T, const N: usize>(bytes: &[u8], number: impl Fn([u8; N]) -> T) -> Result<Vec<T>, Stop> {
    match bytes.as_chunks() {
        (words, []) => Ok(words.iter().copied().map(number).collect()),
        _ => Err(malformed()),
    }
}

fn malformed() -> Stop {
    Stop::invalid("a batch is malformed")
}
