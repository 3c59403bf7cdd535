//! Shortest distances by weight.

pub(super) mod buckets;
pub(super) mod delta_stepping;
