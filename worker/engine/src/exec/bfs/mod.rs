//! Breadth-first search.

pub(super) mod asynchronous;
pub(super) mod levels;
