//! Shortest distances by weight.

pub(super) mod delta_stepping;
pub(super) mod dijkstra;
pub(super) mod nearest_first;
pub(super) mod own_distances;
pub(super) mod queue;
pub(super) mod relax;
pub(super) mod rho_stepping;
mod round;
