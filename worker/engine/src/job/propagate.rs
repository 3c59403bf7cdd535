//! Declared steps over edges: the engine knows the operation, and so is free to choose the method.

use super::{Column, Frontier, Job, Over, Scalar};
use crate::Stop;
use crate::graph::View;

/// What crossing an edge does to a value. For whole numbers the result is rounded down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Along {
    /// Nothing.
    Same,
    /// Adds 1.
    PlusOne,
    /// Adds the edge's weight.
    PlusWeight,
    /// Multiplies it by the edge's weight.
    TimesWeight,
}

/// How the values that reach a vertex are merged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Combine {
    /// Their sum.
    Sum,
    /// The least.
    Min,
}

/// What a declared step does to the values that cross edges.
#[derive(Clone, Copy)]
pub(super) struct Flow<T> {
    pub view: View,
    pub along: Along,
    pub by: Combine,
    /// No greater value is passed on.
    pub limit: T,
}

impl<T: Scalar> Flow<T> {
    /// For minima: takes `offer` if it is better, and tells whether it was.
    #[inline(always)]
    pub fn improve(&self, own: &mut T, offer: T) -> bool {
        let better = (offer < *own) & (offer <= self.limit);
        *own = if better { offer } else { *own };
        better
    }
}

impl Along {
    #[inline(always)]
    pub(super) fn apply<T: Scalar>(self, value: T, weight: f64) -> T {
        match self {
            Self::Same => value,
            Self::PlusOne => value.plus(T::from_real(1.0)),
            Self::PlusWeight => value.plus(T::from_real(weight)),
            Self::TimesWeight => T::from_real(value.real() * weight),
        }
    }

    pub(super) fn reads_weights(self) -> bool {
        matches!(self, Self::PlusWeight | Self::TimesWeight)
    }
}

impl Combine {
    #[inline(always)]
    pub(super) fn apply<T: Scalar>(self, a: T, b: T) -> T {
        match self {
            Self::Sum => a.plus(b),
            Self::Min if b < a => b,
            Self::Min => a,
        }
    }
}

impl Job<'_> {
    /// One step: the values that the vertices `from` have in `source` cross their edges, and are merged into
    /// `target` at the other end. Returns the vertices whose value changed.
    pub fn propagate<T: Scalar>(
        &self,
        view: View,
        from: &Frontier,
        source: &Column<T>,
        along: Along,
        by: Combine,
        target: &mut Column<T>,
    ) -> Result<Frontier, Stop> {
        if let Some(disk) = &self.disk {
            return self.propagate_streamed(disk, Flow { view, along, by, limit: T::UNREACHED }, from, source, target);
        }
        self.step(
            (Over::new(view, from), along.reads_weights()),
            (source, target),
            |_, (value, _)| value,
            |value, weight| along.apply(value, weight),
            |a, b| by.apply(a, b),
            |_, value, (_, own)| {
                let before = std::mem::replace(own, by.apply(*own, value));
                *own != before
            },
        )
    }
}
