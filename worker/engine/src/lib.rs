//! Gemel's engine: partitions, layouts, frontiers, the step loop and threads. It knows no gRPC, tokio or MPI.
//!
//! An algorithm is a function that every rank runs on a [`Job`], listed in a [`Registry`]. It has three levels to
//! work at:
//!
//! 1. Declared steps over [`Column`]s, which leave the method to the engine: [`Job::update`], [`Job::select`],
//!    [`Job::sum_neighbours`], [`Job::propagate`] and [`Job::settle`].
//! 2. Signals and slots as closures: [`Job::process_edges`] and [`Job::cascade`].
//! 3. Whole rows and explicit exchanges: [`Job::adjacency`].
//!
//! The program that hosts a rank uses [`host`].
#![warn(missing_docs)]

mod api;
mod base;
mod build;
mod exec;
mod graph;
mod partition;
mod plan;
mod result;
mod runtime;
mod storage;

pub use api::{
    Algorithm, Array, DisjointSets, Groups, Job, Parameter, ParameterKind, Registry, Searches, Settings, Share,
};
pub use base::{
    Along, Combine, List, Max, Min, Ordinal, Reduce, Reservation, Scalar, Scratch, Stop, StopKind, Value, View,
    prefetch,
};
pub use exec::{
    Adjacency, Columns, Frontier, Lengths, Mirrors, Over, Reached, Route, RowParts, ShortestPaths, Trip, Vertex,
    is_on_shortest_route,
};
pub use result::{Answer, TableColumn};
pub use storage::Column;

/// What the program that hosts a rank needs: to set the engine up, load graphs, run jobs and read their answers.
///
/// It serves Gemel's own worker, and may change in any release.
#[doc(hidden)]
pub mod host {
    pub use crate::api::{Arguments, Config, Engine, Properties};
    pub use crate::base::{IdKind, Ids, Reservation, Stop, StopKind};
    pub use crate::build::{
        Among, Build, DeviceUse, Edges, Loader, MAX_VERTICES, Merge, Merged, OnCpu, Placement, Policy, Storage,
        peak_bytes,
    };
    pub use crate::graph::{Cached, DiskInfo, Graph, GraphInfo, InUse, Partition};
    pub use crate::plan::{Choice, Method, Mode, OrderChoice, Reason, Technique, Tuning, VertexOrder};
    pub use crate::result::{RowColumn, Rows, Values};
    pub use crate::runtime::{
        Control, DeviceInfo, DeviceWork, Direction, DiskWork, Session, Step, Transport, Wish, devices, threads,
    };
}
