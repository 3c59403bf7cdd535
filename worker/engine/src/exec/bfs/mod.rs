//! Breadth-first search.

pub(super) mod asynchronous;
mod bottom_up;
pub(super) mod dag;
pub(super) mod levels;
mod top_down;
