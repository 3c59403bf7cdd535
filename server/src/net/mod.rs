//! Ports: who may connect, and on what terms.

mod access;
mod http2;
mod listener;

pub(crate) use access::{acceptor, allows, guard};
pub(crate) use http2::grpc_server;
pub(crate) use listener::{LONGEST_SILENCE, Listener};
