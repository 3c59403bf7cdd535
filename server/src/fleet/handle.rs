//! The coordinator's reference to a task, and then to the graph or result that it made.

use std::{ops::Range, sync::Arc};

use gemel_proto::fleet::{Question, Reply, Signal, command, question, report};
use tonic::Status;

use super::Fleet;

/// Dropping it frees whatever the workers keep under its id.
pub(crate) struct Handle {
    pub id: u64,
    pub fleet: Arc<Fleet>,
}

impl Handle {
    /// For a task that has yet to start.
    pub fn new(fleet: Arc<Fleet>) -> Self {
        Self { id: fleet.next_id(), fleet }
    }

    pub fn broadcast(&self, kind: command::Kind) {
        (0..self.fleet.size()).for_each(|rank| self.fleet.send(rank, self.id, kind.clone()));
    }

    /// Asks one worker about the graph or result. Questions do not wait for a turn.
    pub async fn ask(&self, rank: usize, kind: question::Kind) -> Result<Reply, Status> {
        Ok(self.ask_ranks(rank..rank + 1, kind).await?.pop().unwrap_or_default())
    }

    /// Returns the replies by rank.
    pub async fn ask_all(&self, kind: question::Kind) -> Result<Vec<Reply>, Status> {
        self.ask_ranks(0..self.fleet.size(), kind).await
    }

    async fn ask_ranks(&self, ranks: Range<usize>, kind: question::Kind) -> Result<Vec<Reply>, Status> {
        let id = self.fleet.next_id();
        let mut reports = self.fleet.subscribe(id);
        let question = command::Kind::Question(Question { subject: self.id, kind: Some(kind) });
        ranks.clone().for_each(|rank| self.fleet.send(rank, id, question.clone()));

        let mut replies = Vec::new();
        while replies.len() < ranks.len() {
            match reports.next().await? {
                (_, report::Kind::Reply(Reply { failure: Some(failure), .. })) => return Err(failure.into()),
                (rank, report::Kind::Reply(reply)) => replies.push((rank, reply)),
                _ => {}
            }
        }
        replies.sort_by_key(|(rank, _)| *rank);
        Ok(replies.into_iter().map(|(_, reply)| reply).collect())
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        self.broadcast(command::Kind::Release(Signal {}));
    }
}
