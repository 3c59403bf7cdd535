//! The readers, through the crate's public interface.

mod cases;
mod dialects;
mod edge_lists;
mod formats;
mod harness;
mod limits;
mod random;
mod round_trips;
mod tables;
mod writers;
