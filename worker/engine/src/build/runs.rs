//! The bounded batches in which the loader keeps its input.

use crate::base::{Pages, Weights};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Edges,
    BothWays,
    Vertices,
}

pub(crate) enum Ends {
    Small(Pages<u32>),
    Unsigned(Pages<u64>),
    Signed(Pages<i64>),
    /// Numbers from the rank's dictionary.
    Interned(Pages<u32>),
}

/// A batch as it came in.
pub(crate) struct Run {
    pub ends: Ends,
    pub weights: Weights,
    pub role: Role,
    /// The least and the greatest id, if they are numbers.
    pub bounds: Option<(i128, i128)>,
}

/// A batch whose ids have become ordinals.
pub(crate) struct EdgeRun {
    pub ends: Pages<u32>,
    pub weights: Weights,
    pub both_ways: bool,
}

impl Run {
    pub fn new(ends: Ends, weights: Weights, role: Role) -> Self {
        let bounds = match &ends {
            Ends::Small(ids) => bounds(ids),
            Ends::Unsigned(ids) => bounds(ids),
            Ends::Signed(ids) => bounds(ids),
            Ends::Interned(_) => None,
        };
        Self { ends, weights, role, bounds }
    }

    /// The run with these ordinals for its ends, unless it only declared vertices.
    pub fn with_ordinals(weights: Weights, role: Role, ends: Pages<u32>) -> Option<EdgeRun> {
        (role != Role::Vertices).then_some(EdgeRun { ends, weights, both_ways: role == Role::BothWays })
    }
}

impl Ends {
    pub fn len(&self) -> usize {
        match self {
            Self::Small(ids) | Self::Interned(ids) => ids.len(),
            Self::Unsigned(ids) => ids.len(),
            Self::Signed(ids) => ids.len(),
        }
    }

    /// Calls `take` with the position and the value of each id that is a number.
    #[inline]
    pub fn each_number(&self, mut take: impl FnMut(usize, i128)) {
        match self {
            Self::Small(ids) => ids.iter().enumerate().for_each(|(at, &id)| take(at, id.into())),
            Self::Unsigned(ids) => ids.iter().enumerate().for_each(|(at, &id)| take(at, id.into())),
            Self::Signed(ids) => ids.iter().enumerate().for_each(|(at, &id)| take(at, id.into())),
            Self::Interned(_) => {}
        }
    }
}

pub(crate) fn bounds<T: Copy + Ord + Into<i128>>(ids: &[T]) -> Option<(i128, i128)> {
    Some((ids.iter().copied().min()?.into(), ids.iter().copied().max()?.into()))
}
