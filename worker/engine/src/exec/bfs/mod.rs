//! Breadth-first search.

pub(super) mod asynchronous;
pub(super) mod dag;
pub(super) mod levels;
