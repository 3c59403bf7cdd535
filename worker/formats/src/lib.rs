//! Readers for graph files: bytes in, batches of edges out.
//!
//! Reading has two halves. A [`Reader`] goes through the files in order, on one thread: it decompresses, decodes,
//! settles each file's format and dialect, and cuts the rest into self-contained [`Block`]s. Any thread of any
//! process can then [parse](Block::parse) a block into a [`Batch`]. Formats whose lines depend on what came before
//! (METIS, Pajek, GML, GraphML) and Parquet are parsed by the reader itself, and their blocks carry finished batches.
//!
//! Every decision is taken from a fixed stretch of a file, so none depends on where the bytes were cut. At the end
//! the reader's [`Survey`] and the batches' [`Tallies`] are put together into a [`Report`].

mod batch;
mod binary;
mod block;
mod detect;
mod dimacs;
mod document;
mod edgelist;
mod error;
mod fast;
mod ids;
pub mod limits;
mod matrix_market;
mod metis;
mod number;
mod numbered;
mod options;
mod parquet;
mod progress;
mod reader;
mod source;
mod span;
mod survey;
mod text;

pub use batch::{Batch, Edges};
pub use block::Block;
pub use error::Error;
pub use ids::Ids;
pub use options::{Column, Format, Options};
pub use progress::Progress;
pub use reader::{Reader, Role, Sink};
pub use source::Source;
pub use span::{Position, Share, Span};
pub use survey::{Columns, FirstRow, Report, Survey, Tallies};
