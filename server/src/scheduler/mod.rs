//! Whose turn it is on the fleet. It knows tasks, but not whether they are jobs or loads. A question needs no turn,
//! and goes straight to the fleet.

pub(crate) mod outcome;
mod queue;
mod state;
pub(crate) mod task;

pub(crate) use queue::Queue;
pub(crate) use state::Scheduler;
