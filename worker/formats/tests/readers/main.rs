//! The readers, through the crate's public interface.

mod archives;
mod cases;
mod columns;
mod dialects;
mod documents;
mod edge_lists;
mod formats;
mod harness;
mod limits;
mod random;
mod round_trips;
mod spellings;
mod tables;
mod writers;
