//! Builds a resident graph from batches of edges that arrive on any rank.
//!
//! The stages pass bounded runs, and free each as they use it: ids become ordinals (`ordinals`), degrees and
//! `communities` decide the owners and the local order (`numbering`), arcs travel to their owners (`shuffle`), and each rank sorts and
//! merges its own into rows (`assemble`) and derives the rest (`layouts`). A graph that will not fit
//! in memory takes another way (`external`).

mod assemble;
mod assignment;
mod clusters;
mod communities;
mod cutting;
mod degree_order;
mod devices;
mod dictionary;
mod edge_list;
mod estimate;
mod external;
mod intake;
mod layouts;
mod loader;
mod numbering;
mod options;
mod ordinals;
mod placing;
mod policy;
mod runs;
mod shuffle;
mod sort_ids;
mod tiling;
mod undirected;

pub use devices::DeviceUse;
pub use estimate::peak_bytes;
pub use loader::Loader;
pub use options::{Build, Edges, MAX_VERTICES, Merge, Merged, Placement, Storage};
pub use policy::{Among, OnCpu, Policy};
pub(crate) use tiling::build_tiles;
pub(crate) use undirected::undirected_view;
