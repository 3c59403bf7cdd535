//! The least value in each connected component, by union-find: first within each rank, then across them.
//!
//! A few edges of each vertex usually reveal the giant component, whose other edges need not be read. After Sutton,
//! Ben-Nun and Barak, "Optimizing Parallel Graph Connectivity Computation via Subgraph Sampling".

pub(super) mod across_ranks;
pub(super) mod union_find;
