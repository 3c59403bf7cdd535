//! Vertex ids as users write them, and the byte keys by which the engine orders them.

use std::ops::Range;

use super::budget::{Budget, Reservation};
use super::stop::Stop;

/// The one kind that all ids of a graph have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum IdKind {
    /// Integers that all fit `u64`.
    Unsigned,
    /// Integers that all fit `i64`, some of them negative.
    Signed,
    /// Text, ordered by its bytes.
    Text,
}

/// A batch of ids. Numbers stand for their plain decimal spelling.
#[derive(Clone, Debug, PartialEq)]
pub enum Ids {
    /// Numbers that fit `u32`. Results never use this form.
    Small(Vec<u32>),
    /// Numbers that fit `u64`.
    Unsigned(Vec<u64>),
    /// Numbers that fit `i64`.
    Signed(Vec<i64>),
    /// UTF-8 texts back to back, and the offset at which each ends.
    Text {
        /// The texts.
        bytes: Vec<u8>,
        /// Where each one ends.
        ends: Vec<u32>,
    },
}

impl Ids {
    /// The number of ids.
    pub fn len(&self) -> usize {
        match self {
            Self::Small(ids) | Self::Text { ends: ids, .. } => ids.len(),
            Self::Unsigned(ids) => ids.len(),
            Self::Signed(ids) => ids.len(),
        }
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The id at `index`, as users write it.
    pub fn text(&self, index: usize) -> String {
        match self {
            Self::Small(ids) => ids[index].to_string(),
            Self::Unsigned(ids) => ids[index].to_string(),
            Self::Signed(ids) => ids[index].to_string(),
            Self::Text { bytes, ends } => String::from_utf8_lossy(&bytes[span(ends, index)]).into_owned(),
        }
    }

    pub(crate) fn of_kind(kind: IdKind) -> Self {
        match kind {
            IdKind::Unsigned => Self::Unsigned(Vec::new()),
            IdKind::Signed => Self::Signed(Vec::new()),
            IdKind::Text => Self::Text { bytes: Vec::new(), ends: Vec::new() },
        }
    }

    pub(crate) fn push(&mut self, key: Key) {
        match self {
            Self::Small(ids) => ids.push(key.number() as u32),
            Self::Unsigned(ids) => ids.push(key.number()),
            Self::Signed(ids) => ids.push((key.number() ^ SIGN) as i64),
            Self::Text { bytes, ends } => {
                bytes.extend_from_slice(key.bytes());
                ends.push(bytes.len() as u32);
            }
        }
    }
}

/// Where text number `index` lies, given where each one ends.
pub(crate) fn span<T: Copy + Into<u64>>(ends: &[T], index: usize) -> Range<usize> {
    index.checked_sub(1).map_or(0, |before| ends[before].into() as usize)..ends[index].into() as usize
}

/// Flipping this bit gives signed numbers the order of unsigned ones.
pub(crate) const SIGN: u64 = 1 << 63;

/// An id in a form whose byte order is the id order: text as it is, a number big-endian.
#[derive(Clone, Copy)]
pub(crate) enum Key<'a> {
    Number([u8; 8]),
    Bytes(&'a [u8]),
}

impl<'a> Key<'a> {
    pub fn of_number(number: u64) -> Self {
        Self::Number(number.to_be_bytes())
    }

    /// The key of `id` in a graph of `kind`, if such a graph can have that id.
    pub fn parse(kind: IdKind, id: &'a str) -> Option<Self> {
        // An id is a number only as that number is printed: not `007`, `+7` or `-0`.
        let is_plain = matches!(id.as_bytes(), [b'0'] | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..]);
        match kind {
            IdKind::Text => Some(Self::Bytes(id.as_bytes())),
            _ if !is_plain => None,
            IdKind::Unsigned => id.parse().ok().map(Self::of_number),
            IdKind::Signed => id.parse::<i64>().ok().map(|n| Self::of_number(n as u64 ^ SIGN)),
        }
    }

    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Number(bytes) => bytes,
            Self::Bytes(bytes) => bytes,
        }
    }

    pub fn number(&self) -> u64 {
        self.bytes().try_into().map_or(0, u64::from_be_bytes)
    }
}

/// Keys back to back, charged to the budget.
pub(crate) struct Keys {
    bytes: Vec<u8>,
    ends: Vec<u64>,
    reservation: Reservation,
}

impl Keys {
    pub fn new(budget: &Budget) -> Result<Self, Stop> {
        Ok(Self { bytes: Vec::new(), ends: Vec::new(), reservation: budget.reserve(0)? })
    }

    /// One part after another. Each is freed as soon as it is copied.
    pub fn joined(budget: &Budget, parts: Vec<Self>) -> Result<Self, Stop> {
        let mut parts = parts.into_iter().filter(|part| part.len() > 0);
        let mut keys = parts.next().map_or_else(|| Self::new(budget), Ok)?;
        for part in parts {
            (0..part.len()).try_for_each(|at| keys.push(part.get(at)))?;
        }
        Ok(keys)
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn get(&self, index: usize) -> &[u8] {
        &self.bytes[span(&self.ends, index)]
    }

    pub fn push(&mut self, key: &[u8]) -> Result<(), Stop> {
        let needed = (self.bytes.len() + key.len() + 8 * (self.ends.len() + 1)) as u64;
        if needed > self.reservation.bytes() {
            self.reservation.resize(needed + needed / 8)?;
        }
        self.bytes.extend_from_slice(key);
        self.ends.push(self.bytes.len() as u64);
        Ok(())
    }

    /// The position of `key` among sorted keys, or else where it would go.
    pub fn search(&self, key: &[u8]) -> Result<usize, usize> {
        let (mut low, mut high) = (0, self.len());
        while low < high {
            let middle = low.midpoint(high);
            if self.get(middle) < key { low = middle + 1 } else { high = middle }
        }
        if low < self.len() && self.get(low) == key { Ok(low) } else { Err(low) }
    }

    pub fn bytes(&self) -> u64 {
        self.reservation.bytes()
    }
}

/// A vertex's place in id order, from 0. It is the same on any fleet, so labels, ties and samples use it.
pub type Ordinal = u32;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_is_a_number_only_as_that_number_is_printed() {
        let is_number = |id| [IdKind::Unsigned, IdKind::Signed].map(|kind| Key::parse(kind, id).is_some());
        for id in ["", "-", "007", "00", "+7", "-0", "-07", " 7", "7 ", "7.0", "18446744073709551616"] {
            assert_eq!(is_number(id), [false; 2], "{id:?}");
        }
        assert_eq!(["0", "70"].map(is_number), [[true; 2]; 2]);
        assert_eq!(["-7", "18446744073709551615"].map(is_number), [[false, true], [true, false]]);
    }
}
