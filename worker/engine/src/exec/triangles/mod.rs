//! Finds each triangle of an undirected graph once, and credits its three corners.

pub(super) mod marking;
pub(super) mod merging;
pub(super) mod oriented;
