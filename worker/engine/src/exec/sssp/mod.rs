//! Shortest distances by weight.

pub(super) mod delta_stepping;
pub(super) mod queue;
pub(super) mod relax;
