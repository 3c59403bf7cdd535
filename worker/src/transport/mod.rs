//! Messages between worker processes.

mod heartbeat;
mod mpi;

pub(crate) use self::mpi::connect;
