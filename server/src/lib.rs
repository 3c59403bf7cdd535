//! The coordinator. It keeps the catalog of graphs and the records of jobs, decides whose turn it is on the
//! workers, and restarts them when they die. It knows nothing of the engine, and never holds a whole graph
//! or result.

mod base;
mod catalog;
mod coordinator;
mod fleet;
mod grpc;
mod http;
mod jobs;
mod net;
mod scheduler;
mod server;
mod store;

pub use base::{Access, Config, Error, Launcher, Limits, Secret};
pub use server::Server;
