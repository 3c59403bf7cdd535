//! Passes a client's bytes on to worker 0, and ends an upload that stalls.

use std::{collections::VecDeque, pin::Pin, sync::Arc, time::Duration};

use gemel_proto::{
    fleet::command,
    v1::{FileRole, LoadGraphRequest, load_graph_request::Part},
};
use prost::Message;
use tokio::{
    sync::Semaphore,
    time::{Instant, sleep},
};
use tokio_stream::{Stream, StreamExt};
use tonic::Status;

use crate::{
    base::quoted,
    fleet::Handle,
    scheduler::{Scheduler, task::Event},
};

/// How long an upload may stall in a place that another load waits for.
const CONTESTED_SILENCE: Duration = Duration::from_secs(15);
/// An upload stalls until it has sent this much, so that a trickle cannot keep a place either.
const PROGRESS_BYTES: usize = 16 << 10;
const MAX_FILE_NAME_BYTES: usize = 4096;

/// Pieces on their way to worker 0. It bounds both the memory that an upload holds and a command's wait.
const PIECES_UNDER_WAY: u64 = 4;
/// Pieces are not charged to the workers' budgets, so small budgets allow fewer.
const BUDGET_PER_PIECE: u64 = 64 << 20;
/// Worker 0's share of a graph falls as the fleet grows. So do the pieces, from the largest down to the smallest.
const LARGEST_PIECE: usize = 4 << 20;
const SMALLEST_PIECE: usize = 256 << 10;

/// Gives [`Upload::relay`] the credit that an event of its task brings.
pub(super) fn grant(credit: &Semaphore, handle: &Handle, event: &Event) {
    match event {
        Event::Started => {
            credit.add_permits((handle.fleet.memory_limit() / BUDGET_PER_PIECE).clamp(2, PIECES_UNDER_WAY) as usize)
        }
        Event::PieceTaken => credit.add_permits(1),
        _ => {}
    }
}

pub(super) struct Upload {
    requests: Pin<Box<dyn Stream<Item = Result<LoadGraphRequest, Status>> + Send>>,
    /// Whether a file may list what is to be removed.
    has_removals: bool,
    scheduler: Arc<Scheduler>,
    /// Received before the load had its place, or left over from a large piece.
    unsent: VecDeque<LoadGraphRequest>,
    has_place: bool,
    /// The time spent waiting for the client since it last made progress, and what it has sent meanwhile.
    stalled_for: Duration,
    sent_meanwhile: usize,
}

impl Upload {
    pub fn new(
        requests: impl Stream<Item = Result<LoadGraphRequest, Status>> + Send + 'static,
        scheduler: Arc<Scheduler>,
    ) -> Self {
        let (unsent, has_place, stalled_for, sent_meanwhile) = Default::default();
        Self {
            requests: Box::pin(requests),
            has_removals: false,
            scheduler,
            unsent,
            has_place,
            stalled_for,
            sent_meanwhile,
        }
    }

    pub fn with_removals(self) -> Self {
        Self { has_removals: true, ..self }
    }

    fn allows(&self, role: i32) -> bool {
        FileRole::try_from(role)
            .is_ok_and(|role| self.has_removals || !matches!(role, FileRole::RemovedEdges | FileRole::RemovedVertices))
    }

    pub async fn receive(&mut self) -> Result<LoadGraphRequest, Status> {
        let (queue, stalled_for, started) = (&self.scheduler.queue, self.stalled_for, Instant::now());
        let (longest, after) =
            (queue.limits.upload_silence, |limit: Duration| sleep(limit.saturating_sub(stalled_for)));
        let request = tokio::select! {
            biased;
            request = self.requests.next() => request.transpose()?,
            () = after(longest) => {
                return Err(Status::deadline_exceeded(format!("the upload stalled for {longest:?}; see --upload-timeout")));
            }
            () = async { after(CONTESTED_SILENCE).await; queue.load_is_waiting().await }, if self.has_place => {
                let message = format!("the upload stalled for {CONTESTED_SILENCE:?} while another load waited for its place");
                return Err(Status::deadline_exceeded(message));
            }
        };
        let request = request.ok_or_else(|| Status::aborted("the upload broke off before `end`"))?;
        self.stalled_for += started.elapsed();
        self.sent_meanwhile += request.encoded_len();
        if self.sent_meanwhile >= PROGRESS_BYTES {
            (self.stalled_for, self.sent_meanwhile) = Default::default();
        }
        Ok(request)
    }

    /// Returns once the client has sent more than its first file's name.
    pub async fn await_data(&mut self) -> Result<(), Status> {
        let first = self.receive().await?;
        let is_name = matches!(first.part, Some(Part::File(_)));
        self.unsent.push_back(first);
        if is_name {
            let second = self.receive().await?;
            self.unsent.push_back(second);
        }
        Ok(())
    }

    /// Sends no faster than worker 0 takes the pieces.
    pub async fn relay(mut self, handle: &Handle, credit: &Semaphore) -> Result<(), Status> {
        (self.has_place, self.stalled_for) = (true, Duration::ZERO);
        let (mut in_file, piece_bytes) = (false, (LARGEST_PIECE / handle.fleet.size()).max(SMALLEST_PIECE));
        loop {
            credit.acquire().await.map_err(|error| Status::internal(error.to_string()))?.forget();
            let mut request = match self.unsent.pop_front() {
                Some(request) => request,
                None => self.receive().await?,
            };
            if let Some(Part::Data(data)) = &mut request.part
                && data.len() > piece_bytes
            {
                self.unsent.push_front(LoadGraphRequest { part: Some(Part::Data(data.split_off(piece_bytes))) });
            }
            let is_end = matches!(request.part, Some(Part::End(_)));
            match &request.part {
                Some(Part::File(file)) if file.name.len() > MAX_FILE_NAME_BYTES => {
                    let name = quoted(&file.name);
                    let message = format!("a file's name may have at most {MAX_FILE_NAME_BYTES} bytes, unlike {name}");
                    return Err(Status::invalid_argument(message));
                }
                Some(Part::File(file)) if !self.allows(file.role) => {
                    return Err(Status::invalid_argument(format!(
                        "this call takes no file with the role {}",
                        file.role
                    )));
                }
                Some(Part::File(_)) => in_file = true,
                Some(Part::Data(_) | Part::End(_)) if in_file => {}
                _ => {
                    return Err(Status::invalid_argument(
                        "after `start` must come each `file` with its `data`, then `end`",
                    ));
                }
            }
            handle.fleet.send(0, handle.id, command::Kind::Piece(request));
            if is_end {
                return Ok(());
            }
        }
    }
}
