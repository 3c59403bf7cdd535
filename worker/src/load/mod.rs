//! Loading a graph: from an upload or the workers' own files, through the readers, into the engine.
//!
//! A thread of rank 0 goes through the files in order (`reading`). In bounded rounds, rank 0 deals what that thread
//! cuts off to all ranks (`dealer`), which parse it (`parser`). Of a plain file that the workers can open themselves,
//! each reads its own shares instead (`shares`). Every round has a checkpoint, however slow the input is.

mod dealer;
mod options;
mod parser;
mod paths;
mod reading;
mod report;
mod shares;
#[cfg(test)]
mod tests;
mod upload;

use std::path::PathBuf;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use bytes::Bytes;
use gemel_engine::host::{Graph, Loader, Placement, Session, Stop};
use gemel_formats::{Options, Progress};
use gemel_proto::v1::{LoadOptions, LoadReport};
use serde::Serialize;
use serde::de::DeserializeOwned;

use self::dealer::{Dealer, Order};
use self::parser::Parser;
use self::reading::Summary;

/// The longest that a rank waits for input between two checkpoints.
const LONGEST_WAIT: Duration = Duration::from_millis(50);
/// Enough that threads seldom idle at the end of a round, and few enough to keep a round short.
const BLOCKS_PER_THREAD: usize = 4;
/// Blocks are not charged to the budget, so a small budget allows few: one in a round for this many bytes.
const BUDGET_PER_BLOCK: u64 = 32 << 20;

/// Where the graph goes, and the size of this rank's memory budget.
pub struct Room {
    pub placement: Placement,
    pub budget: u64,
}

/// Where the bytes of a graph come from.
pub enum Input {
    /// The receiver is on rank 0 only. If its sender goes away before [`Piece::End`], the load is cancelled.
    Upload(Option<mpsc::Receiver<Piece>>),
    /// Files or folders that every rank can open: absolute, or relative to `root`, and never outside it.
    Paths { edges: Vec<String>, vertices: Vec<String>, root: PathBuf },
}

/// A step of an upload.
pub enum Piece {
    /// A file starts, which lists vertices or else edges.
    File { name: String, vertices: bool },
    /// The next bytes of that file, cut anywhere.
    Data(Bytes),
    /// The upload is whole.
    End,
}

/// Collective: reads the input and builds its graph. Every rank gets the same report.
///
/// On rank 0, `progress` is told the bytes that the whole fleet has read so far.
pub fn load(
    session: &mut Session,
    options: &LoadOptions,
    room: Room,
    input: Input,
    progress: &dyn Fn(u64),
) -> Result<(Graph, LoadReport), Stop> {
    load_with(session, options, options::for_reader(options)?, room, input, progress)
}

fn load_with(
    session: &mut Session,
    options: &LoadOptions,
    reader_options: Options,
    room: Room,
    input: Input,
    progress: &dyn Fn(u64),
) -> Result<(Graph, LoadReport), Stop> {
    let loader = Loader::placing(session, room.placement);
    let declared_vertices = options.vertex_count.unwrap_or(0);
    loader.add_range(0..declared_vertices)?;
    let mut parser = Parser::new(session, &loader);
    let summary = read(session, &mut parser, reader_options, room.budget, input, progress)?;
    let found = summary.survey.conclude(parser.finish()?, declared_vertices > 0).map_err(invalid)?;
    let (graph, merged) = loader.finish(session, options::for_engine(options, &found))?;
    let report = LoadReport { bytes_read: summary.bytes, ..report::of(session, options, found, &graph, merged)? };
    Ok((graph, report))
}

/// Collective: parses all the input.
fn read(
    session: &Session,
    parser: &mut Parser<'_>,
    options: Options,
    budget: u64,
    input: Input,
    progress: &dyn Fn(u64),
) -> Result<Summary, Stop> {
    let own_blocks = (session.threads() * BLOCKS_PER_THREAD).min((budget / BUDGET_PER_BLOCK).max(2) as usize);
    let blocks: usize = gather(session, &own_blocks)?.into_iter().sum();
    let reader_progress = &Progress::default();
    thread::scope(|scope| {
        let mut dealer = None;
        if session.rank() == 0 {
            let (new, events) = Dealer::new(session.workers(), blocks, reader_progress, progress);
            thread::Builder::new()
                .name("gemel-reader".into())
                .spawn_scoped(scope, move || reading::run(options, input, reader_progress, &events))
                .map_err(|error| Stop::internal(format!("cannot start a thread to read the input: {error}")))?;
            dealer = Some(new);
        }
        obey(session, parser, dealer, blocks.div_ceil(session.workers()))
    })
}

/// Collective: follows the dealer's orders, one a round, to the end of the input.
fn obey(
    session: &Session,
    parser: &mut Parser<'_>,
    mut dealer: Option<Dealer<'_>>,
    shares_per_rank: usize,
) -> Result<Summary, Stop> {
    let mut turn = 0;
    loop {
        let order = match &mut dealer {
            Some(dealer) => dealer.deal(session)?,
            None => Order::receive(session)?,
        };
        match order {
            Order::Parse(blocks) => parser.parse(blocks)?,
            Order::Wait(pause) => {
                session.checkpoint()?;
                // Asleep, as a rank that waits in MPI would spin. Rank 0 spends the time waiting for input.
                thread::sleep(if dealer.is_some() { Duration::ZERO } else { pause });
            }
            Order::Share(file, span) => {
                let report = |position| dealer.iter().for_each(|dealer| dealer.shared_up_to(position));
                let end = shares::read(session, parser, &file, &span, shares_per_rank, turn, &report)?;
                turn += span.shares();
                dealer.iter_mut().for_each(|dealer| dealer.resume(end));
            }
            Order::Finish(summary) => return Ok(summary),
        }
    }
}

/// Collective, and a checkpoint: every rank's value, in rank order.
fn gather<T: Serialize + DeserializeOwned>(session: &Session, value: &T) -> Result<Vec<T>, Stop> {
    session.all_gather(encode(value)?)?.iter().map(|bytes| decode(bytes)).collect()
}

fn encode(value: &impl Serialize) -> Result<Vec<u8>, Stop> {
    postcard::to_stdvec(value).map_err(|error| Stop::internal(format!("cannot encode a part of the input: {error}")))
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Stop> {
    postcard::from_bytes(bytes).map_err(|error| Stop::internal(format!("cannot decode a worker's message: {error}")))
}

fn invalid(error: gemel_formats::Error) -> Stop {
    Stop::invalid(error.to_string())
}
