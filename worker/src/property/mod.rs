//! A graph with its properties: a topology, a column for each vertex property, and a side table of rows.
//!
//! A vertex property lies in id order on the ranks that hold the ids. A row lies on any rank, and names its ends by their
//! ordinals. The layouts that algorithms read never see either.

mod assemble;
mod builder;
pub(crate) mod directory;
mod graph;
mod groups;
mod joined;
pub(crate) mod listing;
pub(crate) mod rows;

pub(crate) use assemble::{assemble, blank_values};
pub(crate) use builder::Builder;
pub(crate) use graph::{Basis, PropertyGraph, VertexColumn, check_name};
pub(crate) use groups::{JobProperties, groups};
pub(crate) use joined::{Joined, check_savable, result_batches};
