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

mod algorithm;
mod answer;
mod counting;
mod device;
mod disk;
mod fleet;
mod graph;
mod ids;
mod job;
mod load;
mod memory;
mod sifting;
mod stop;
mod tiles;

pub use algorithm::{Algorithm, Parameter, ParameterKind, Registry, Settings, Share, Value};
pub use answer::Answer;
pub use graph::View;
pub use job::{
    Adjacency, Along, Array, Column, Columns, Combine, Frontier, Job, Max, Min, Ordinal, Over, Reduce, Scalar, Vertex,
};
pub use memory::Reservation;
pub use stop::{Stop, StopKind};

/// What the program that hosts a rank needs: to set the engine up, load graphs, run jobs and read their answers.
///
/// It serves Gemel's own worker, and may change in any release.
#[doc(hidden)]
pub mod host {
    pub use crate::algorithm::Arguments;
    pub use crate::answer::{RowColumn, Rows, Values};
    pub use crate::device::{DeviceInfo, devices};
    pub use crate::fleet::{
        Config, Control, DeviceWork, Direction, DiskWork, Engine, Session, Step, Technique, Transport, Tuning, Wish,
        threads,
    };
    pub use crate::graph::{DiskInfo, Graph, GraphInfo, Partition};
    pub use crate::ids::{IdKind, Ids};
    pub use crate::job::Mode;
    pub use crate::load::{
        Among, Build, DeviceUse, Edges, Loader, MAX_VERTICES, Merge, Merged, OnCpu, Placement, Policy, Storage,
        peak_bytes,
    };
    pub use crate::memory::Reservation;
    pub use crate::stop::{Stop, StopKind};
}
