//! Builds a graph on disk, within the memory budget.
//!
//! The spilled input (`spill`) gets ordinals (`ordinals`, `epochs`); its arcs travel to their owners (`route`), which
//! sort them on disk (`sorter`) and write them as blocks (`blocks`).

pub(super) mod blocks;
pub(super) mod epochs;
pub(super) mod greedy;
pub(super) mod numbered;
pub(super) mod ordinals;
pub(super) mod route;
pub(super) mod sorter;
pub(super) mod spill;
pub(super) mod stages;
