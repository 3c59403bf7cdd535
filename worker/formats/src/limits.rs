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
/// Bytes of a streamed Parquet, Arrow or zip file, which is kept on disk because its index comes last.
pub const SPOOLED_BYTES: u64 = 64 << 30;
/// Characters of a column's name that a report gives.
pub const NAME_CHARS: usize = 120;
/// Characters of a file's name that a message gives.
pub const PATH_CHARS: usize = 400;
/// How many times its own size compressed input may unpack to, beyond [`UNPACKED_BYTES`].
pub const INFLATION: u64 = 100;
/// Bytes that any input may unpack to.
pub const UNPACKED_BYTES: u64 = 16 << 20;
/// Bytes that a reader may hold at once under any budget.
pub const TRUSTED_BYTES: u64 = 64 << 20;
/// Archives and compressed files within each other.
pub const ARCHIVE_DEPTH: usize = 4;
/// Files in one archive.
pub const ARCHIVE_FILES: usize = 100_000;
/// Properties of a graph's edges, and again of its vertices.
pub const PROPERTIES: usize = 256;
/// Bytes in one value of a property.
pub const PROPERTY_BYTES: usize = 64 << 10;
