//! Prints one thing, as text or as JSON.

use anyhow::Result;

use crate::{args::Style, output};

pub(super) fn show<T: ?Sized>(
    style: Style,
    thing: &T,
    json: fn(&T) -> serde_json::Value,
    text: fn(&T) -> String,
) -> Result<()> {
    output::print(&if style.json { format!("{}\n", json(thing)) } else { text(thing) })
}
