//! How bytes get from one rank to another, and the in-process way of doing it.

use crossbeam_channel::{Receiver, Sender, unbounded};

/// Ordered, reliable messages between the ranks of a fleet.
///
/// Calls may come from any thread, but from one at a time. The engine's messages have from 1 byte to 5 MiB.
pub trait Transport: Send {
    /// This rank's number, from 0.
    fn rank(&self) -> usize;

    /// The number of ranks.
    fn size(&self) -> usize;

    /// Starts sending a message to another rank, without waiting for it.
    fn send(&mut self, to: usize, message: Vec<u8>);

    /// Waits for the next message from another rank. `None` means that the rank is gone.
    fn receive(&mut self, from: usize) -> Option<Vec<u8>>;

    /// Moves transfers along. The engine calls it between pieces of work, so that they overlap computing.
    fn poll(&mut self) {}

    /// Waits until no message that was sent needs this rank's help any more.
    fn flush(&mut self) {}
}

struct Channels {
    rank: usize,
    to: Vec<Sender<Vec<u8>>>,
    from: Vec<Receiver<Vec<u8>>>,
}

/// The transports of `count` ranks that are threads of this process.
pub fn threads(count: usize) -> Vec<Box<dyn Transport>> {
    let mut ranks: Vec<_> = (0..count).map(|rank| Channels { rank, to: Vec::new(), from: Vec::new() }).collect();
    for sender in 0..count {
        for receiver in 0..count {
            let (to, from) = unbounded();
            ranks[sender].to.push(to);
            ranks[receiver].from.push(from);
        }
    }
    ranks.into_iter().map(|rank| Box::new(rank) as _).collect()
}

impl Transport for Channels {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.to.len()
    }

    fn send(&mut self, to: usize, message: Vec<u8>) {
        let _reported_by_receive = self.to[to].send(message);
    }

    fn receive(&mut self, from: usize) -> Option<Vec<u8>> {
        self.from[from].recv().ok()
    }
}
