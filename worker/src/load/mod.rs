//! Loading a graph: from an upload or the workers' own files, through the readers, into the engine.
//!
//! A thread of rank 0 goes through the files in order (`reading`). In bounded rounds, rank 0 scatters what that
//! thread cuts off to all ranks (`scatter`), which parse it (`parser`). Of a plain file that the workers can open
//! themselves, each reads its own splits instead (`splits`). Every round has a checkpoint, however slow the input is.

mod input;
mod messages;
mod options;
mod parser;
mod paths;
mod preview;
mod reading;
mod report;
mod scatter;
mod splits;
#[cfg(test)]
mod tests;
mod upload;

use std::thread;
use std::time::Duration;

use gemel_engine::host::{Graph, Loader, Placement, Session, Stop};
use gemel_formats::{Options, Progress};
use gemel_proto::v1::{LoadOptions, LoadReport};

pub use self::input::{Input, Piece};
use self::messages::{gather, invalid};
use self::parser::Parser;
pub use self::preview::{Preview, PreviewEdge, preview, read_pairs};
use self::reading::Summary;
use self::scatter::{Round, Scatter};

/// Enough that threads seldom idle at the end of a round, and few enough to keep a round short.
const BLOCKS_PER_THREAD: usize = 4;
/// Blocks are not charged to the budget, so a small budget allows few: one in a round for this many bytes.
const BUDGET_PER_BLOCK: u64 = 32 << 20;

/// Where the graph goes, and the size of this rank's memory budget.
pub struct Resources {
    pub placement: Placement,
    pub budget: u64,
}

/// Collective: reads the input and builds its graph. Every rank gets the same report.
///
/// On rank 0, `progress` is told the bytes that the whole fleet has read so far.
pub fn load(
    session: &mut Session,
    options: &LoadOptions,
    resources: Resources,
    input: Input,
    progress: &dyn Fn(u64),
) -> Result<(Graph, LoadReport), Stop> {
    load_with(session, options, options::for_reader(options)?, resources, input, progress)
}

fn load_with(
    session: &mut Session,
    options: &LoadOptions,
    reader_options: Options,
    resources: Resources,
    input: Input,
    progress: &dyn Fn(u64),
) -> Result<(Graph, LoadReport), Stop> {
    let loader = Loader::placing(session, resources.placement);
    let declared_vertices = options.vertex_count.unwrap_or(0);
    loader.add_range(0..declared_vertices)?;
    let mut parser = Parser::new(session, &loader);
    let summary = read(session, &mut parser, reader_options, resources.budget, input, progress)?;
    let found = summary.survey.conclude(parser.finish()?, declared_vertices > 0).map_err(invalid)?;
    let (graph, merged) = loader.finish(session, options::for_engine(options, &found))?;
    let report = LoadReport { bytes_read: summary.bytes, ..report::of(session, options, found, &graph, merged)? };
    Ok((graph, report))
}

/// Collective: parses all the input.
fn read(
    session: &Session,
    parser: &mut Parser<'_>,
    mut options: Options,
    budget: u64,
    input: Input,
    progress: &dyn Fn(u64),
) -> Result<Summary, Stop> {
    let own_blocks = (session.threads() * BLOCKS_PER_THREAD).min((budget / BUDGET_PER_BLOCK).max(2) as usize);
    let blocks: usize = gather(session, &own_blocks)?.into_iter().sum();
    options.fleet_memory = gather(session, &budget)?.into_iter().fold(0, u64::saturating_add);
    (options.reader_memory, options.threads) = (budget, session.threads());
    let reader_progress = &Progress::default();
    thread::scope(|scope| {
        let mut scatter = None;
        if session.rank() == 0 {
            let (new, events) = Scatter::new(session.workers(), blocks, reader_progress, progress);
            thread::Builder::new()
                .name("gemel-reader".into())
                .spawn_scoped(scope, move || reading::run(options, input, reader_progress, &events))
                .map_err(|error| Stop::internal(format!("cannot start a thread to read the input: {error}")))?;
            scatter = Some(new);
        }
        run_rounds(session, parser, scatter, blocks.div_ceil(session.workers()))
    })
}

/// Collective: follows rank 0's rounds to the end of the input.
fn run_rounds(
    session: &Session,
    parser: &mut Parser<'_>,
    mut scatter: Option<Scatter<'_>>,
    splits_per_rank: usize,
) -> Result<Summary, Stop> {
    let mut turn = 0;
    loop {
        let round = match &mut scatter {
            Some(scatter) => scatter.send_round(session)?,
            None => Round::receive(session)?,
        };
        match round {
            Round::Parse(blocks) => parser.parse(blocks)?,
            Round::Wait(pause) => {
                session.checkpoint()?;
                // Asleep, as a rank that waits in MPI would spin. Rank 0 spends the time waiting for input.
                thread::sleep(if scatter.is_some() { Duration::ZERO } else { pause });
            }
            Round::ReadSplits(file, span) => {
                let report = |position| scatter.iter().for_each(|scatter| scatter.read_up_to(position));
                let end = splits::read(session, parser, &file, &span, splits_per_rank, turn, &report)?;
                turn += span.splits();
                scatter.iter_mut().for_each(|scatter| scatter.resume(end));
            }
            Round::Finish(summary) => return Ok(summary),
        }
    }
}
