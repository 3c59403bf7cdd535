//! Gemel's formats.
