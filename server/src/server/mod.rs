//! Starts a server, keeps its fleet alive, and stops it.

mod start;
mod supervisor;

pub use start::Server;
