//! What a running task and the program that hosts it tell each other.

use crate::plan::Method;

/// What the host wants of a running task.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wish {
    /// Carry on.
    GoOn,
    /// Pause at the next checkpoint, so that another task can run.
    GiveWay,
    /// End as cancelled.
    Stop,
}

/// Which way a step went over the edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// Active vertices pushed along their edges.
    Sparse,
    /// Vertices pulled from their neighbours.
    Dense,
}

/// One finished step over the edges.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// How it ran.
    pub method: Method,
    /// Pushed or pulled.
    pub mode: Direction,
    /// The active vertices of the whole fleet.
    pub active_vertices: u64,
    /// The edges of those vertices.
    pub active_edges: u64,
    /// Time on this rank since the step before, without pauses.
    pub seconds: f64,
    /// Bytes that this rank sent in that time.
    pub bytes_sent: u64,
    /// The part of that time which this rank spent waiting for others.
    pub wait_seconds: f64,
    /// All zero for a graph in memory.
    pub disk: DiskWork,
    /// All zero unless devices took part.
    pub device: DeviceWork,
}

/// How one rank's processor and device shared a step.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct DeviceWork {
    /// The arcs that the device's kernels read.
    pub edges: u64,
    /// The time of those kernels.
    pub seconds: f64,
    /// The processor's time on its own part, without waiting for other ranks.
    pub cpu_seconds: f64,
    /// Bytes copied to and from the device.
    pub bytes_moved: u64,
}

/// What one rank did with its disk in a step.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct DiskWork {
    /// Edges, mirrors and values.
    pub bytes_read: u64,
    /// Mirrors and values.
    pub bytes_written: u64,
    /// The time in which it updated mirrors.
    pub mirror_seconds: f64,
}

/// The host's side of one task on one rank. No method but `give_way` may block.
pub trait Control: Sync {
    /// Asked often. One rank's wish is enough: all ranks then act on it.
    fn wish(&self) -> Wish {
        Wish::GoOn
    }

    /// Whether the task is only an attempt at a quick answer, and will run again as a job if it is cancelled.
    fn is_attempt(&self) -> bool {
        false
    }

    /// Called on every rank at the same checkpoint. Other tasks may use the engine until it returns.
    fn give_way(&self) {}

    /// A step has finished.
    fn step(&self, _step: &Step) {}

    /// The share of the work that is done, from 0 to 1, where the algorithm knows it.
    fn progress(&self, _done: f64, _note: &str) {}
}

/// A task that nobody watches or interrupts.
impl Control for () {}
