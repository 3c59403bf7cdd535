//! Gemel's engine.
