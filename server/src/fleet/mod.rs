//! The workers, as the coordinator sees them: starting them, and sending them commands and questions.

mod current;
mod handle;
mod hostfile;
mod join;
mod launch;
mod link;
mod mpirun;
mod views;
mod workers;

pub(crate) use current::CurrentFleet;
pub(crate) use handle::Handle;
pub(crate) use launch::{LaunchSettings, Launched};
pub(crate) use workers::{Fleet, Subscription};
