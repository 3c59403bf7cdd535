//! Columns, and the pages and blocks in which values and arcs lie on disk.

mod block;
mod column;
mod disk_space;
mod extent_file;
mod id_file;
mod layout;
mod paged;

pub(crate) use block::{BlockArcs, BlockInfo, BlockWriter};
pub use column::Column;
pub(crate) use column::needs_memory;
pub(crate) use disk_space::{DiskSpace, StepMemory};
pub use extent_file::Buffer;
pub(crate) use extent_file::{Appender, Extent, ExtentFile, Item};
pub(crate) use id_file::{IdFile, IdWriter};
pub(crate) use layout::DiskLayout;
