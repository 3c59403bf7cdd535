//! The declared steps for a graph on disk.
//!
//! A step first copies the active vertices' values to their mirrors (`mirrors`). Then it takes one partition at a
//! time: it streams that partition's mirrors and their edges past its values (`sweep`), and in a search may go on
//! within it (`within`). Components need no steps where a forest fits (`components`).

pub(super) mod components;
pub(super) mod mirrors;
pub(super) mod report;
pub(super) mod steps;
pub(super) mod sweep;
pub(super) mod within;
