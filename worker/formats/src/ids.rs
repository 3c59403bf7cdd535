//! Vertex ids, held in the narrowest form that gives their text back.

use std::io::Write;

use serde::{Deserialize, Serialize};

use crate::error::Expected;
use crate::{limits, number};

/// A list of ids. Numbers stand only for canonically written integers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum ParsedIds {
    Small(Vec<u32>),
    Unsigned(Vec<u64>),
    Signed(Vec<i64>),
    /// UTF-8, back to back; `ends` has the offset after each id.
    Text {
        bytes: Vec<u8>,
        ends: Vec<u32>,
    },
}

impl Default for ParsedIds {
    fn default() -> Self {
        Self::Small(Vec::new())
    }
}

impl ParsedIds {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Small(ids) | Self::Text { ends: ids, .. } => ids.len(),
            Self::Unsigned(ids) => ids.len(),
            Self::Signed(ids) => ids.len(),
        }
    }

    /// The ids as they were written.
    pub fn spelled(&self) -> impl Iterator<Item = String> {
        (0..self.len()).map(move |index| match self {
            Self::Small(ids) => ids[index].to_string(),
            Self::Unsigned(ids) => ids[index].to_string(),
            Self::Signed(ids) => ids[index].to_string(),
            Self::Text { bytes, ends } => {
                let start = index.checked_sub(1).map_or(0, |before| ends[before]);
                String::from_utf8_lossy(&bytes[start as usize..ends[index] as usize]).into_owned()
            }
        })
    }

    /// Roughly the memory that the ids take.
    pub(crate) fn bytes(&self) -> usize {
        8 * self.len() + if let Self::Text { bytes, .. } = self { bytes.len() } else { 0 }
    }

    pub(crate) fn push(&mut self, id: Id<'_>) {
        match (&mut *self, id) {
            (Self::Text { bytes, ends }, _) => {
                id.write(bytes);
                ends.push(bytes.len() as u32);
            }
            (_, Id::Number(value)) => self.push_number(value),
            (_, Id::Text(text)) if let Some(value) = number::canonical(text) => self.push_number(value),
            _ => {
                self.spell_out();
                self.push(id);
            }
        }
    }

    fn push_number(&mut self, value: i128) {
        let pushed = match self {
            Self::Small(ids) => value.try_into().map(|id| ids.push(id)).is_ok(),
            Self::Unsigned(ids) => value.try_into().map(|id| ids.push(id)).is_ok(),
            Self::Signed(ids) => value.try_into().map(|id| ids.push(id)).is_ok(),
            Self::Text { .. } => false,
        };
        if !pushed {
            self.widen();
            self.push(Id::Number(value));
        }
    }

    fn widen(&mut self) {
        match self {
            Self::Small(ids) => *self = Self::Unsigned(ids.iter().map(|&id| id.into()).collect()),
            Self::Unsigned(ids) if let Ok(signed) = ids.iter().map(|&id| id.try_into()).collect() => {
                *self = Self::Signed(signed);
            }
            _ => self.spell_out(),
        }
    }

    fn spell_out(&mut self) {
        let mut text = Self::Text { bytes: Vec::new(), ends: Vec::new() };
        match self {
            Self::Small(ids) => ids.iter().for_each(|&id| text.push(Id::Number(id.into()))),
            Self::Unsigned(ids) => ids.iter().for_each(|&id| text.push(Id::Number(id.into()))),
            Self::Signed(ids) => ids.iter().for_each(|&id| text.push(Id::Number(id.into()))),
            Self::Text { .. } => return,
        }
        *self = text;
    }
}

/// One id on its way into [`ParsedIds`].
#[derive(Clone, Copy)]
pub(crate) enum Id<'a> {
    Number(i128),
    Text(&'a [u8]),
}

impl<'a> Id<'a> {
    /// Accepts a cell as an id; `what` names the cell if it is empty.
    pub(crate) fn checked(text: &'a [u8], what: &str) -> Result<Self, Expected> {
        match text.len() {
            0 => Err(what.into()),
            1..=limits::ID_BYTES => Ok(Self::Text(text)),
            _ => Err(format!("an id of at most {} bytes", limits::ID_BYTES)),
        }
    }

    pub(crate) fn write(self, bytes: &mut Vec<u8>) {
        match self {
            // Writing to a vector cannot fail.
            Self::Number(value) => drop(write!(bytes, "{value}")),
            Self::Text(text) => bytes.extend_from_slice(text),
        }
    }
}

impl From<u64> for Id<'_> {
    fn from(value: u64) -> Self {
        Self::Number(value.into())
    }
}
