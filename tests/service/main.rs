//! Drives the real `gemel` binary, with real MPI processes, as a user would.
#![allow(clippy::unwrap_used)]

mod access;
mod api;
mod command_line;
mod devices;
mod disk;
mod estimates;
mod explain;
#[cfg(feature = "mpi")]
mod fleet;
mod formats;
#[cfg(feature = "mpi")]
mod hosts;
mod ledger;
mod limits;
#[cfg(feature = "mpi")]
mod manual;
#[cfg(feature = "mpi")]
mod namespaces;
mod own_algorithm;
mod properties;
mod questions;
#[cfg(feature = "mpi")]
mod recovery;
mod results;
mod rig;
mod sharing;
#[cfg(feature = "mpi")]
mod soak;
mod storage;
mod tables;
mod text;
mod updates;
mod uploads;
mod views;
