//! The sizes beyond which input is refused.

/// Bytes in a line, a CSV record, or one token of GML or GraphML.
pub const LINE_BYTES: usize = 64 << 20;
/// Columns of a delimited file that can be chosen. Further ones are ignored.
pub const COLUMNS: usize = 1 << 16;
/// Bytes in an id or label.
pub const ID_BYTES: usize = 64 << 10;
/// Depth of GraphML elements and GML lists.
pub const NESTING: usize = 256;
/// Vertices that a file may declare.
pub const VERTICES: u64 = 4_000_000_000;
/// Bytes that the reader holds to turn node ids into labels.
pub const LABEL_TABLE_BYTES: usize = 1 << 30;
/// Columns and groups of columns in a Parquet file.
pub const PARQUET_FIELDS: usize = 4096;
/// Bytes of a streamed Parquet file, which is kept on disk because its index comes last.
pub const SPOOLED_BYTES: u64 = 64 << 30;
