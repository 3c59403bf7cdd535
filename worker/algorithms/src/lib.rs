//! Gemel's built-in algorithms, one to a file, written against the engine's public API alone.

use gemel_engine::Registry;

/// All built-in algorithms.
pub fn registry() -> Registry {
    Registry::default()
}
