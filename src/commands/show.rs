//! Prints one thing, as text or as JSON.

use anyhow::Result;

use crate::{args::Style, output};

pub(super) fn show<T: ?Sized>(
    style: Style,
    thing: &T,
    json: fn(&T) -> serde_json::Value,
    text: fn(&T) -> String,
) -> Result<()> {
    if style.json { output::print_json(&json(thing)) } else { output::print(&text(thing)) }
}
