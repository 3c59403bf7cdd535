//! The methods. Each is a function of a `Context` and its operands, and none knows `Job`.

mod adjacency;
mod bfs;
mod block_cache;
mod columns;
mod components;
mod context;
mod disk_state;
mod edge_map;
mod forest;
mod frontier;
mod offloaded;
mod out_of_core;
mod page_map;
mod settle;
mod signals;
mod sparse_search;
mod spmv;
mod sssp;
mod vertex;
mod vertex_map;

pub use adjacency::Adjacency;
pub(crate) use adjacency::whole_rows;
pub use columns::Columns;
pub use context::Context;
pub(crate) use edge_map::retrace::retrace;
pub use edge_map::step::Over;
pub(crate) use edge_map::step::{cascade, edge_map, propagate};
pub use frontier::Frontier;
pub(crate) use frontier::{all_vertices, frontier_of_ordinals, subtract};
pub(crate) use offloaded::sum_offloaded;
pub(crate) use out_of_core::steps::{propagate_streamed, sum_streamed};
pub(crate) use settle::settle;
pub(crate) use spmv::spmv;
pub use vertex::Vertex;
pub(crate) use vertex_map::{vertex_filter, vertex_map};
