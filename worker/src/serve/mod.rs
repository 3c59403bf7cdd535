//! Starts a worker, as a process or as a thread, and passes the coordinator's commands on.

mod commands;
mod dial;
mod embed;
mod task_threads;

pub use dial::join;
pub use embed::embed;
