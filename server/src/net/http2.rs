//! The settings that the public and the private gRPC port share.

use std::time::Duration;

use gemel_proto::http2;

const CALLS_PER_CONNECTION: u32 = 1024;

/// A server that drops a peer which has answered no ping for `silence`.
pub(crate) fn grpc_server(silence: Duration) -> tonic::transport::Server {
    tonic::transport::Server::builder()
        .initial_stream_window_size(http2::STREAM_WINDOW)
        .initial_connection_window_size(http2::CONNECTION_WINDOW)
        .max_frame_size(http2::FRAME)
        .max_concurrent_streams(CALLS_PER_CONNECTION)
        .http2_keepalive_interval(Some(silence / 3))
        .http2_keepalive_timeout(Some(silence - silence / 3))
}
