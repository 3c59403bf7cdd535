//! JSON: one object a line, a list of objects, or a node-link document as NetworkX, D3 and Cytoscape write it.

mod node_link;
mod scanner;
mod table;

pub(crate) use node_link::read;
pub(crate) use table::read_lines;
