//! What the host gives the loader, and what it learns in return.

use std::path::PathBuf;

use super::devices::DeviceUse;
use super::policy::Policy;
use crate::base::{Ids, Stop};

/// The most vertices that a graph may have: their numbers, with each rank's padding, must fit `u32`.
pub const MAX_VERTICES: u64 = 4_000_000_000;

/// A batch of edges.
#[derive(Clone, Debug)]
pub struct Edges {
    /// Source, target, source, target and so on.
    pub ends: Ids,
    /// One finite weight for each edge. In a weighted graph, edges without one count 1.
    pub weights: Option<Vec<f64>>,
    /// The input calls these edges undirected: in a directed graph each is an arc both ways.
    pub both_ways: bool,
}

/// The weight that repeated edges get.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Merge {
    /// The smallest.
    #[default]
    Min,
    /// The largest.
    Max,
    /// The sum; this makes any graph weighted.
    Sum,
}

/// What kind of graph to make of the edges; the same on every rank.
#[derive(Clone, Copy, Debug, Default)]
pub struct Build {
    /// Whether edges have a direction.
    pub directed: bool,
    /// Whether to keep weights.
    pub weighted: bool,
    /// The weight that repeated edges get.
    pub merge: Merge,
}

/// What the loader found among the edges of all ranks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Merged {
    /// Edges that were merged into an earlier one.
    pub repeats: u64,
    /// Whether any repeats differed in weight.
    pub differing_weights: bool,
    /// Edges from a vertex to itself, after merging.
    pub loops: u64,
}

/// Where a graph is kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Storage {
    /// In memory if it will fit, and otherwise on disk.
    Auto,
    /// In memory.
    #[default]
    Memory,
    /// On disk.
    Disk,
}

/// Where a graph goes; the same on every rank, but for the directory and the device's figures.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Placement {
    /// Memory or disk.
    pub storage: Storage,
    /// How vertices are assigned to partitions.
    pub policy: Policy,
    /// Where the files of a graph on disk go; by default the system's directory for temporary files.
    pub directory: Option<PathBuf>,
    /// For a policy that uses devices.
    pub device: DeviceUse,
}

pub(crate) fn check_count(vertices: u64) -> Result<(), Stop> {
    match vertices {
        0..=MAX_VERTICES => Ok(()),
        _ => Err(Stop::invalid(format!("the graph has {vertices} vertices or more; the limit is {MAX_VERTICES}"))),
    }
}

pub(crate) fn overflowing_sum() -> Stop {
    Stop::invalid("the weights of a repeated edge add up to more than a 64-bit real can hold")
}
