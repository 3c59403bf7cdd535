//! Readers for graph files: bytes in, batches of edges out.
//!
//! Reading has two halves. A [`Reader`] goes through the files in order: it unpacks, decodes, settles each file's
//! format and columns, and cuts the rest into self-contained [`InputBlock`]s. Any thread of any process can then
//! [parse](InputBlock::parse) a block into a [`Batch`]. Formats whose lines depend on what came before (METIS, Pajek,
//! GML, GraphML and the like), Parquet and Arrow are parsed by the reader, and their blocks carry finished batches.
//!
//! Every decision is taken from a fixed stretch of a file, so none depends on where the bytes were cut. At the end
//! the reader's [`Survey`] and the batches' [`Tallies`] are put together into a [`Report`].
//!
//! `layers.toml` lists the modules from the top down. No format knows another.

mod adjacency;
mod arrow;
mod attributes;
mod batch;
mod binary;
mod block;
mod columns;
mod dimacs;
mod document;
mod edgelist;
mod error;
mod gexf;
mod gml;
mod graphml;
mod ids;
mod json;
mod kept;
pub mod limits;
mod matrix_market;
mod metis;
mod number;
mod options;
mod output;
mod pajek;
mod parquet;
mod progress;
mod property;
mod reader;
mod records;
mod selection;
mod source;
mod survey;
mod table;
mod tally;
mod text;
mod typed;
mod value;
mod weight;
mod workbook;
mod xml;

pub use batch::{Batch, Edges};
pub use block::{InputBlock, Span, Split};
pub use error::Error;
pub use ids::ParsedIds;
pub use options::{Column, DecimalMark, Format, Options, Role};
pub use output::Sink;
pub use progress::Progress;
pub use property::{Properties, Property, PropertyCells, PropertyType};
pub use reader::Reader;
pub use selection::{Offered, Selection};
pub use source::{Position, Source};
pub use survey::{Columns, Confidence, FirstRow, Report, Survey, Tallies};
// The names under which these types were first released.
pub use {InputBlock as Block, ParsedIds as Ids, Split as Share};
