//! Gemel's wire format: the generated messages and services, and the helpers that both ends need.

mod algorithm;
mod files;
mod link;
mod names;
#[cfg(feature = "parquet")]
mod parquet;
mod plain;
mod rows;
mod timestamp;
mod value;

#[cfg(feature = "parquet")]
pub use self::parquet::ParquetWriter;
pub use files::{FileVersion, files_at};
pub use generated::{fleet::v1 as fleet, store::v1 as store, v1};
pub use link::{
    COORDINATOR_VARIABLE, DEFAULT_COORDINATOR, Link, SECRET_FILE_VARIABLE, SECRET_HEADER, SECRET_VARIABLE,
    SILENCE_HEADER,
};
pub use rows::{Cell, ColumnBuilder};
pub use timestamp::{format_timestamp, parse_timestamp};

/// The encoded `FileDescriptorSet` of the public API, for gRPC reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

/// HTTP/2 sizes for every connection. The defaults would make an upload wait for window updates.
pub mod http2 {
    pub const STREAM_WINDOW: u32 = 8 << 20;
    /// Several streams' worth, so that a stalled upload does not hold up other calls.
    pub const CONNECTION_WINDOW: u32 = 128 << 20;
    pub const FRAME: u32 = 1 << 20;
}

#[allow(clippy::large_enum_variant)]
mod generated {
    /// The public API.
    pub mod v1 {
        tonic::include_proto!("gemel.v1");
    }

    pub mod store {
        /// What the files of a data directory hold.
        pub mod v1 {
            tonic::include_proto!("gemel.store.v1");
        }
    }

    pub mod fleet {
        /// The private protocol between a coordinator and its workers.
        pub mod v1 {
            tonic::include_proto!("gemel.fleet.v1");
        }
    }
}

/// What lies at the bottom of a transport error, whose own message says little.
pub fn root_cause(error: &dyn std::error::Error) -> String {
    error.source().map_or_else(|| error.to_string(), root_cause)
}

impl From<tonic::Status> for v1::Failure {
    fn from(status: tonic::Status) -> Self {
        // A message may quote a long argument, and must fit in gRPC's trailers even when escaped.
        let message = status.message();
        Self { code: status.code().into(), message: message[..message.floor_char_boundary(2048)].to_owned() }
    }
}

impl From<v1::Failure> for tonic::Status {
    fn from(failure: v1::Failure) -> Self {
        Self::new(failure.code.into(), failure.message)
    }
}

impl v1::Job {
    /// Whether the job has succeeded, failed or been cancelled.
    pub fn has_ended(&self) -> bool {
        !matches!(self.state(), v1::JobState::Queued | v1::JobState::Running)
    }
}

impl v1::Work {
    /// Adds `more` to a total that may not have been begun.
    pub fn add(total: &mut Option<Self>, more: Option<Self>) {
        let Some(more) = more else { return };
        let total = total.get_or_insert_default();
        total.disk_bytes_read += more.disk_bytes_read;
        total.disk_bytes_written += more.disk_bytes_written;
        total.mirror_seconds += more.mirror_seconds;
        total.cpu_seconds += more.cpu_seconds;
        total.device_seconds += more.device_seconds;
        total.exchange_seconds += more.exchange_seconds;
        total.device_edges += more.device_edges;
        total.device_bytes_moved += more.device_bytes_moved;
    }
}
