//! What algorithms and the host see: a thin face that asks the planner and calls a method.

mod algorithm;
mod array;
mod engine;
mod job;
mod parameter;
mod properties;
mod settings;
mod share;

pub use algorithm::{Algorithm, Registry};
pub use array::{Array, DisjointSets};
pub use engine::{Config, Engine};
pub use job::{Job, Searches};
pub use parameter::{Parameter, ParameterKind};
pub use properties::{Groups, Properties};
pub use settings::{Arguments, Settings};
pub use share::Share;
