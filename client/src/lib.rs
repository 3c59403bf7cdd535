//! A client for Gemel's gRPC API.
//!
//! ```no_run
//! use gemel_client::{Client, Load, Selection, v1};
//!
//! # async fn example() -> Result<(), gemel_client::Error> {
//! let client = Client::connect("127.0.0.1:7411").await?;
//! client.load(Load::upload("calls", ["calls.csv"]), |_| {}).await?;
//! let job = client.run("calls", v1::PageRank::default()).await?;
//! let mut rows = client.result(&job.id, Some(Selection::Top(10))).await?;
//! while let Some(batch) = rows.next().await? {
//!     for row in 0..batch.rows as usize {
//!         println!("{} {}", batch.cell(row, 0), batch.cell(row, 1));
//!     }
//! }
//! # Ok(()) }
//! ```

mod client;
mod connect;
mod error;
mod load;
mod result;
mod update;
mod upload;

pub use client::{Client, QUICK_JOB};
pub use connect::Credentials;
pub use error::Error;
pub use gemel_proto::{Cell, v1};
pub use load::{Load, LoadProgress};
pub use result::{ExportStream, ResultStream, ResultStream as Rows};
pub use tonic::Code;
pub use update::Update;
pub use v1::{read_result_request::Selection, watch_job_response::Event};
