//! Messages between worker processes.

mod heartbeat;
mod mpi;
mod patience;

pub(crate) use self::mpi::connect;
