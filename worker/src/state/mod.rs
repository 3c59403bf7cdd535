//! What a worker holds, and the state of each of its tasks.

mod steps;
mod task;
mod worker;

pub(crate) use task::Task;
pub(crate) use worker::Worker;
