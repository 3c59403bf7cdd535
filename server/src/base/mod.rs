//! What every layer may use: settings, errors, counters and small helpers.

mod config;
mod counters;
mod error;
mod secret;
mod sync;
mod text;

pub use config::{Access, Config, Launcher, Limits};
pub(crate) use counters::{Counters, Labelled};
pub use error::Error;
pub use secret::Secret;
pub(crate) use sync::{CallerLeft, Responses, blocking, left, lock, responses, to_its_end, unless};
pub(crate) use text::{MAX_KEY_BYTES, hex, quoted, shorten, shorten_all};

/// Seconds since the Unix epoch.
pub(crate) fn now() -> f64 {
    std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64()
}
