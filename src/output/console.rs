//! Standard output and standard error.

use std::io::{self, Write};

use anyhow::{Context, Result};

use super::escape::{printable, printable_json};

/// Writes to standard output. Unlike `print!`, it does not panic on a closed pipe.
pub(crate) fn print(text: &str) -> Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(text.as_bytes()).and_then(|()| out.flush()).context("cannot write to standard output")
}

pub(crate) fn print_json(object: &serde_json::Value) -> Result<()> {
    print(&printable_json(&format!("{object}\n")))
}

/// Writes one line to standard error.
pub(crate) fn tell(line: impl AsRef<str>) {
    let _ = writeln!(io::stderr(), "{}", printable(line.as_ref()));
}

pub(crate) fn warn(warning: impl AsRef<str>) {
    tell(format!("warning: {}", warning.as_ref()));
}
