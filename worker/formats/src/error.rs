//! Errors that say where the input is wrong and what was expected there.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

const EXCERPT_CHARS: usize = 80;
/// A library's message may quote any amount of the input.
const MESSAGE_CHARS: usize = 2000;

/// Why the input cannot be read, in words for the user.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

/// What a row should have held. The caller knows the place, and makes an [`Error`] of it.
pub(crate) type Expected = String;

impl Error {
    /// An error that belongs to no file.
    pub fn new(message: impl Into<String>) -> Self {
        Self(bounded(&message.into()))
    }

    /// An error about a file as a whole.
    pub fn file(name: &str, problem: impl Display) -> Self {
        Self::new(format!("{name}: {problem}"))
    }

    pub(crate) fn line(name: &str, line: u64, problem: impl Display) -> Self {
        Self::new(format!("{name}, line {line}: {problem}"))
    }

    pub(crate) fn too_deep(name: &str, line: u64) -> Self {
        Self::line(name, line, format_args!("nested more than {} deep", crate::limits::NESTING))
    }

    pub(crate) fn row(name: &str, line: u64, text: &[u8], expected: impl Display) -> Self {
        Self::line(name, line, format_args!("found {}, expected {expected}", excerpt(text)))
    }
}

/// Quotes input for a message: cut short, and with nothing in it that a terminal would act on.
pub(crate) fn excerpt(text: &[u8]) -> String {
    let text = String::from_utf8_lossy(&text[..text.len().min(4 * (EXCERPT_CHARS + 1))]);
    let mut shown = String::from('`');
    for (index, character) in text.chars().enumerate() {
        match character {
            _ if index == EXCERPT_CHARS => {
                shown.push_str("...");
                break;
            }
            '"' | '\'' | '\\' => shown.push(character),
            _ => shown.extend(character.escape_debug()),
        }
    }
    shown + "`"
}

/// A text of at most `most` characters, with its middle left out if need be.
pub(crate) fn shortened(text: &str, most: usize) -> String {
    if text.chars().nth(most).is_none() {
        return text.to_owned();
    }
    let kept = (most - 3) / 2;
    let tail = text.char_indices().nth_back(kept - 1).map_or(0, |(at, _)| at);
    format!("{text:.kept$}...{}", &text[tail..])
}

/// An error or a warning, of a length that any reply can hold.
pub(crate) fn bounded(message: &str) -> String {
    shortened(message, MESSAGE_CHARS)
}

/// Quotes the first few of some names.
pub(crate) fn listed<S: AsRef<str>>(names: impl IntoIterator<Item = S>, most: usize) -> String {
    let mut names = names.into_iter();
    let shown: Vec<String> = names.by_ref().take(most).map(|name| excerpt(name.as_ref().as_bytes())).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
