//! The rounds in which all ranks parse what rank 0 reads.

use std::thread;
use std::time::Duration;

use gemel_engine::host::{Session, Stop};
use gemel_formats::{Options, Progress};

use super::input::Input;
use super::messages::gather;
use super::parser::Parser;
use super::reading::{self, Summary};
use super::scatter::{Round, Scatter};
use super::splits;

/// Enough that threads seldom idle at the end of a round, and few enough to keep a round short.
const BLOCKS_PER_THREAD: usize = 4;
/// Blocks are not charged to the budget, so a small budget allows few: one in a round for this many bytes.
const BUDGET_PER_BLOCK: u64 = 32 << 20;
/// What rank 0 relays in a round, for each of its threads. In a large fleet blocks shrink to fit, down to the smallest.
const RELAYED_BYTES: usize = 4 << 20;
const SMALLEST_BLOCK: usize = 256 << 10;

/// Collective: parses all the input.
pub(super) fn read(
    session: &Session,
    parser: &mut Parser<'_>,
    mut options: Options,
    budget: u64,
    input: Input,
    progress: &dyn Fn(u64),
) -> Result<Summary, Stop> {
    let own_blocks = (session.threads() * BLOCKS_PER_THREAD).min((budget / BUDGET_PER_BLOCK).max(2) as usize);
    let blocks: usize = gather(session, &own_blocks)?.into_iter().sum();
    // What cannot be read in splits passes through rank 0, which should not grow with the fleet more than it must.
    let relayed = (blocks / BLOCKS_PER_THREAD).max(2 * own_blocks).min(blocks);
    options.block_bytes = options.block_bytes.min((RELAYED_BYTES * session.threads() / relayed).max(SMALLEST_BLOCK));
    options.fleet_memory = gather(session, &budget)?.into_iter().fold(0, u64::saturating_add);
    (options.reader_memory, options.threads) = (budget, session.threads());
    let reader_progress = &Progress::default();
    thread::scope(|scope| {
        let mut scatter = None;
        if session.rank() == 0 {
            let (new, events) = Scatter::new(session.workers(), [relayed, 2 * own_blocks], reader_progress, progress);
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
