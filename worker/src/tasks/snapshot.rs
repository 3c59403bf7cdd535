//! A graph on its way to the coordinator's disk and back. Workers need no file system of their own for it.

use std::{
    sync::mpsc::{Receiver, RecvTimeoutError},
    time::{Duration, Instant},
};

use gemel_engine::{
    Stop,
    host::{Build, Ids, Loader, Session},
};
use gemel_proto::{
    store::Batch,
    v1::{self, Column, ColumnType},
};
use prost::Message;

use crate::{
    load::Piece,
    property::{Basis, Builder, PropertyGraph, assemble},
    table::{
        Store,
        batch::{self, malformed},
    },
    wire::columns,
};

const BATCH_IDS: usize = 1 << 13;
const BATCH_EDGES: usize = 1 << 17;
/// The time between checkpoints.
const ROUND: Duration = Duration::from_millis(50);

/// Collective: hands `send` this rank's share of the graph, as encoded batches.
pub(crate) fn export(
    session: &Session,
    whole: &PropertyGraph,
    send: impl Fn(Vec<u8>) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let (graph, own) = (&whole.graph, whole.graph.own_vertices());
    let mut starts = (0..own).step_by(BATCH_IDS);
    in_rounds(session, |_| {
        let Some(start) = starts.next() else { return Ok(true) };
        let ids = Some(columns::of_ids(graph.export_ids(start..own.min(start + BATCH_IDS))?));
        send(Batch { ids, ..Batch::default() }.encode_to_vec()).map(|()| false)
    })?;
    if !whole.columns.is_empty() {
        let key = [("vertex", batch::numbers(graph.ordinals_of(session.rank()).collect()))];
        let values = batch::of(key.into_iter().chain(whole.columns.iter().map(|it| (&*it.name, it.values.clone()))))?;
        let stored =
            |piece| Ok(Batch { vertex_properties: batch::encode(&piece)?.into(), ..Batch::default() }.encode_to_vec());
        send_all(session, batch::cut(&values).into_iter().map(stored), &send)?;
    }
    if let Some(rows) = &whole.rows {
        let stored = |rows: Result<_, Stop>| {
            Ok(Batch { rows: batch::encode(&rows?)?.into(), ..Batch::default() }.encode_to_vec())
        };
        return send_all(session, rows.batches().map(stored), &send);
    }
    graph.export_edges(session, |ends, weights| {
        let mut weights = weights.unwrap_or_default().chunks(BATCH_EDGES);
        ends.chunks(2 * BATCH_EDGES).try_for_each(|ends| {
            let ends = columns::packed(ends, u32::to_le_bytes);
            let weights = columns::packed(weights.next().unwrap_or_default(), f64::to_le_bytes);
            send(Batch { ends, weights, ..Batch::default() }.encode_to_vec())
        })
    })
}

/// Collective, with checkpoints.
pub(super) fn send_all(
    session: &Session,
    mut frames: impl Iterator<Item = Result<Vec<u8>, Stop>>,
    send: impl Fn(Vec<u8>) -> Result<(), Stop>,
) -> Result<(), Stop> {
    in_rounds(session, |_| frames.next().map_or(Ok(true), |frame| send(frame?).map(|()| false)))
}

/// Collective: builds a graph from the batches that the coordinator divides among the ranks.
pub(crate) fn restore(
    session: &mut Session,
    stored: &v1::Graph,
    basis: &Basis,
    pieces: &Receiver<Piece>,
) -> Result<PropertyGraph, Stop> {
    let build = Build { directed: stored.directed, weighted: stored.weighted, merge: basis.merge };
    let builder = Builder::new(session, basis, build, stored.keeps_rows.then_some(&stored.edge_properties));
    let values = Store::new(&basis.room);
    receive(session, pieces, |frame| {
        let stored = Batch::decode(frame).map_err(|_| malformed())?;
        match () {
            () if !stored.rows.is_empty() => builder.add_rows(&batch::decode(&stored.rows)?),
            () if !stored.vertex_properties.is_empty() => {
                values.push(batch::decode(&stored.vertex_properties)?).map(drop)
            }
            () => add(builder.loader(), &stored),
        }
        .map(|()| false)
    })?;
    let mut graph = builder.finish(session)?;
    graph.columns = assemble(session, (&graph.graph, &basis.room), &stored.vertex_properties, values.drain())?;
    Ok(graph)
}

/// Collective: hands `take` the frames that come, until it says that it has enough or there are no more.
pub(super) fn receive(
    session: &Session,
    pieces: &Receiver<Piece>,
    mut take: impl FnMut(bytes::Bytes) -> Result<bool, Stop>,
) -> Result<(), Stop> {
    in_rounds(session, |time_left| match pieces.recv_timeout(time_left) {
        Ok(Piece::Data(frame)) => take(frame),
        Ok(Piece::End) => Ok(true),
        Err(RecvTimeoutError::Timeout) => Ok(false),
        Ok(Piece::File { .. }) | Err(RecvTimeoutError::Disconnected) => Err(Stop::cancelled()),
    })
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
