//! One rank of a fleet.

pub mod load;
