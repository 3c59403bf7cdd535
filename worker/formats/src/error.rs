//! Errors that say where the input is wrong and what was expected there.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

const EXCERPT_CHARS: usize = 80;

/// Why the input cannot be read, in words for the user.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

/// What a row should have held. The caller knows the place, and makes an [`Error`] of it.
pub(crate) type Expected = String;

impl Error {
    /// An error that belongs to no file.
    pub fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }

    /// An error about a file as a whole.
    pub fn file(name: &str, problem: impl Display) -> Self {
        Self(format!("{name}: {problem}"))
    }

    pub(crate) fn line(name: &str, line: u64, problem: impl Display) -> Self {
        Self(format!("{name}, line {line}: {problem}"))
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
