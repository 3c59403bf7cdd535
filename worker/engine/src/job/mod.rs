//! What an algorithm sees.

mod column;
pub(crate) mod scalar;

use bytemuck::Pod;

pub use column::Column;
pub use scalar::Scalar;

use crate::fleet::Session;
use crate::graph::Resident;

/// A vertex's place in id order, from 0. It is the same on any fleet, so labels, ties and samples use it.
pub type Ordinal = u32;

/// Which way steps go over the edges.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    /// The engine chooses for each step.
    #[default]
    Auto,
    /// Active vertices push.
    Sparse,
    /// Vertices pull.
    Dense,
}

/// One rank's part in running an algorithm on a graph.
pub struct Job<'a> {
    pub(crate) session: &'a Session<'a>,
    pub(crate) graph: &'a Resident,
    pub(crate) mode: Mode,
}

impl<'a> Job<'a> {
    pub(crate) fn new(session: &'a Session<'a>, graph: &'a Resident, mode: Mode) -> Self {
        Self { session, graph, mode }
    }

    /// A column in which every vertex has the value `fill`.
    pub fn column<T: Pod + Send + Sync>(&self, fill: T) -> Column<T> {
        Column::new(self.graph.chunks().len(), fill)
    }
}
