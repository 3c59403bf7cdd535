//! Rank 0's side of the rounds: turning what the reader finds into work for each rank.

use std::cell::Cell;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};

use gemel_engine::host::{Session, Stop};
use gemel_formats::{InputBlock, Position, Progress, Span};
use serde::{Deserialize, Serialize};

use super::input::LONGEST_WAIT;
use super::messages::{decode, encode, encode_within};
use super::paths::Located;
use super::reading::{Event, Offer, Summary};

/// Bounds what rank 0 holds at once, however large the fleet.
const MOST_BLOCKS: usize = 128;
const SHORTEST_WAIT: Duration = Duration::from_millis(1);
/// How long a round that has blocks waits to be filled.
const FILL_WAIT: Duration = Duration::from_millis(10);

/// What a rank is to do in a round. All ranks get the same kind.
#[derive(Serialize, Deserialize)]
pub(super) enum Round {
    /// Blocks, each with its place in the round.
    Parse(Vec<(u64, InputBlock)>),
    /// No input has come, and rank 0 will now wait this long for some.
    Wait(Duration),
    ReadSplits(Located, Box<Span>),
    Finish(Summary),
}

impl Round {
    /// Collective, with [`Scatter::send_round`] on rank 0.
    pub(super) fn receive(session: &Session) -> Result<Self, Stop> {
        decode(&session.exchange(Vec::new())?[0])
    }
}

/// Dropping it ends the reader.
pub(super) struct Scatter<'a> {
    events: Receiver<Event>,
    /// An event that has to wait until the blocks before it are parsed.
    held: Option<Event>,
    /// The file that the ranks are reading in splits, while the reader waits.
    offer: Option<Offer>,
    round_blocks: usize,
    /// The bytes that each rank has been sent.
    assigned: Vec<usize>,
    pause: Duration,
    reader: &'a Progress,
    progress: &'a dyn Fn(u64),
    reported: Cell<u64>,
}

impl<'a> Scatter<'a> {
    /// The reader may be `waiting_blocks` ahead of a round.
    pub(super) fn new(
        workers: usize,
        [round_blocks, waiting_blocks]: [usize; 2],
        reader: &'a Progress,
        progress: &'a dyn Fn(u64),
    ) -> (Self, SyncSender<Event>) {
        let round_blocks = round_blocks.min(MOST_BLOCKS);
        let (sender, events) = mpsc::sync_channel(round_blocks.min(waiting_blocks));
        let (assigned, pause, reported) = (vec![0; workers], SHORTEST_WAIT, Cell::new(0));
        (Self { events, held: None, offer: None, round_blocks, assigned, pause, reader, progress, reported }, sender)
    }

    /// Collective: sends the other ranks their work, and returns this rank's.
    pub(super) fn send_round(&mut self, session: &Session) -> Result<Round, Stop> {
        let blocks = self.collect()?;
        self.report(self.reader.bytes());
        self.pause = if blocks.is_empty() { LONGEST_WAIT.min(2 * self.pause) } else { SHORTEST_WAIT };
        let for_all = match self.held.take_if(|_| blocks.is_empty()) {
            Some(Event::Offer(offer)) => {
                let offer = self.offer.insert(offer);
                Round::ReadSplits(offer.file.clone(), offer.span.clone())
            }
            Some(Event::End(outcome)) => Round::Finish(outcome?),
            _ if blocks.is_empty() => Round::Wait(self.pause),
            _ => return self.distribute(session, blocks),
        };
        session.exchange(vec![encode(&for_all)?; session.workers()])?;
        Ok(for_all)
    }

    /// The blocks of one round. They end early at another kind of event, or if the reader is slow.
    fn collect(&mut self) -> Result<Vec<InputBlock>, Stop> {
        let mut blocks = Vec::new();
        let mut deadline = Instant::now() + self.pause;
        while self.held.is_none() && blocks.len() < self.round_blocks {
            match self.events.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
                Ok(Event::Block(block)) => {
                    if blocks.is_empty() {
                        deadline = Instant::now() + FILL_WAIT;
                    }
                    blocks.push(*block);
                }
                Ok(event) => self.held = Some(event),
                Err(RecvTimeoutError::Timeout) => break,
                Err(RecvTimeoutError::Disconnected) => return Err(Stop::internal("the reader ended unexpectedly")),
            }
        }
        Ok(blocks)
    }

    /// Gives each block to the rank that has had the least, so that none comes to hold most of the edges.
    fn distribute(&mut self, session: &Session, blocks: Vec<InputBlock>) -> Result<Round, Stop> {
        let mut portions: Vec<Vec<(u64, InputBlock)>> = self.assigned.iter().map(|_| Vec::new()).collect();
        for (place, block) in (0..).zip(blocks) {
            let rank = (0..portions.len()).min_by_key(|&rank| self.assigned[rank]).unwrap_or(0);
            self.assigned[rank] += block.bytes();
            portions[rank].push((place, block));
        }
        let own = std::mem::take(&mut portions[0]);
        let payloads = portions.into_iter().map(|portion| {
            let bytes = portion.iter().map(|(_, block)| block.bytes()).sum();
            encode_within(&Round::Parse(portion), bytes)
        });
        session.exchange(payloads.collect::<Result<_, _>>()?)?;
        Ok(Round::Parse(own))
    }

    /// The ranks have read the offered file up to here.
    pub(super) fn read_up_to(&self, position: Position) {
        self.offer.iter().for_each(|offer| self.report(offer.earlier_bytes + position.offset));
    }

    /// Lets the reader go on where the ranks have stopped.
    pub(super) fn resume(&mut self, position: Position) {
        if let Some(offer) = self.offer.take() {
            let _noticed_in_the_next_round = offer.resume.send(position);
        }
    }

    /// The reader looks ahead of the splits and then steps back; progress never does.
    fn report(&self, bytes: u64) {
        if bytes > self.reported.get() {
            self.reported.set(bytes);
            (self.progress)(bytes);
        }
    }
}

impl Drop for Scatter<'_> {
    fn drop(&mut self) {
        self.reader.stop();
    }
}
