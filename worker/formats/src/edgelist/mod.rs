//! Delimited text: lists of edges or vertices, and labelled matrices. The dialect is settled from the first rows.

mod attributes;
mod doubts;
mod edges;
mod header;
mod matrix;
mod preamble;
mod sample;
mod vertices;

pub(crate) use edges::EdgeLists;
pub(crate) use vertices::read as read_vertices;
