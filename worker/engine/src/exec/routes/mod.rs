//! Shortest routes between given vertices, at a cost that follows their length and not the graph's size.

mod bidirectional;
pub(super) mod find;
mod labels;
mod reachability;
pub(super) mod trip;
mod widening;
