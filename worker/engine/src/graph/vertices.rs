//! The ids of one rank's vertices, and the order in which it numbers them.

use super::Chunks;
use crate::ids::{IdKind, Key, Keys};
use crate::memory::Pages;

pub(crate) struct Vertices {
    pub chunks: Chunks,
    pub kind: IdKind,
    pub ids: IdList,
    /// `None` where local numbers follow id order.
    pub permutation: Option<Permutation>,
    /// The local number at which each NUMA node's partition ends.
    pub partition_ends: Vec<u32>,
}

/// This rank's ids, ascending.
pub(crate) enum IdList {
    /// The ids of the whole graph are consecutive numbers from this one.
    Consecutive(u64),
    Numbers(Pages<u64>),
    Text(Keys),
}

pub(crate) struct Permutation {
    /// By ordinal, counted from the rank's first.
    pub locals: Pages<u32>,
    /// By local number.
    pub ordinals: Pages<u32>,
}

impl Vertices {
    #[inline]
    pub fn first_ordinal(&self) -> u32 {
        self.chunks.ordinals(self.chunks.rank()).start
    }

    #[inline]
    pub fn ordinal(&self, local: u32) -> u32 {
        self.permutation.as_ref().map_or_else(|| self.first_ordinal() + local, |order| order.ordinals[local as usize])
    }

    /// The local number of one of this rank's ordinals.
    #[inline]
    pub fn local(&self, ordinal: u32) -> u32 {
        let index = ordinal - self.first_ordinal();
        self.permutation.as_ref().map_or(index, |order| order.locals[index as usize])
    }

    pub fn owns(&self, ordinal: u32) -> bool {
        self.chunks.ordinals(self.chunks.rank()).contains(&ordinal)
    }

    /// Whether [`Self::key`] can answer for `ordinal`.
    pub fn knows(&self, ordinal: u32) -> bool {
        matches!(self.ids, IdList::Consecutive(_)) || self.owns(ordinal)
    }

    pub fn key(&self, ordinal: u32) -> Key<'_> {
        match &self.ids {
            IdList::Consecutive(first) => Key::of_number(first + u64::from(ordinal)),
            IdList::Numbers(numbers) => Key::of_number(numbers[(ordinal - self.first_ordinal()) as usize]),
            IdList::Text(keys) => Key::Bytes(keys.get((ordinal - self.first_ordinal()) as usize)),
        }
    }

    /// The ordinal of the vertex with this id, if this rank owns it.
    pub fn find(&self, id: &str) -> Option<u32> {
        let key = Key::parse(self.kind, id)?;
        let index = match &self.ids {
            IdList::Consecutive(first) => {
                return u32::try_from(key.number().checked_sub(*first)?).ok().filter(|&ordinal| self.owns(ordinal));
            }
            IdList::Numbers(numbers) => numbers.binary_search(&key.number()).ok()?,
            IdList::Text(keys) => keys.find(key.bytes())?,
        };
        Some(self.first_ordinal() + index as u32)
    }

    pub fn bytes(&self) -> u64 {
        let ids = match &self.ids {
            IdList::Consecutive(_) => 0,
            IdList::Numbers(numbers) => numbers.bytes(),
            IdList::Text(keys) => keys.bytes(),
        };
        ids + self.permutation.as_ref().map_or(0, |order| order.locals.bytes() + order.ordinals.bytes())
    }
}
