//! Gemel's algorithms.
