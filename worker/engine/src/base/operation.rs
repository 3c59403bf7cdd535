//! What a declared step does: the edges that it follows, and what becomes of the values that cross them.

use super::scalar::Scalar;

/// Which edges of a vertex a step follows. On an undirected graph the three are the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    /// From source to target.
    Out,
    /// From target to source.
    In,
    /// Both ways; a pair of opposite arcs is crossed twice.
    Both,
}

impl View {
    /// Those of a graph's one or two sides that a push along this view reads.
    #[inline]
    pub(crate) fn pick<T>(self, sides: &[T]) -> &[T] {
        match self {
            Self::Out => &sides[..1],
            Self::In => &sides[sides.len() - 1..],
            Self::Both => sides,
        }
    }
    /// The view that goes the other way.
    pub fn reversed(self) -> Self {
        match self {
            Self::Out => Self::In,
            Self::In => Self::Out,
            Self::Both => Self::Both,
        }
    }
}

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
pub(crate) struct Propagation<T> {
    pub view: View,
    pub along: Along,
    pub by: Combine,
    /// No greater value is passed on.
    pub limit: T,
}

impl<T: Scalar> Propagation<T> {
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
    pub(crate) fn apply<T: Scalar>(self, value: T, weight: f64) -> T {
        match self {
            Self::Same => value,
            Self::PlusOne => value.plus(T::from_real(1.0)),
            Self::PlusWeight => value.plus(T::from_real(weight)),
            Self::TimesWeight => T::from_real(value.real() * weight),
        }
    }

    pub(crate) fn reads_weights(self) -> bool {
        matches!(self, Self::PlusWeight | Self::TimesWeight)
    }
}

impl Combine {
    #[inline(always)]
    pub(crate) fn apply<T: Scalar>(self, a: T, b: T) -> T {
        match self {
            Self::Sum => a.plus(b),
            Self::Min if b < a => b,
            Self::Min => a,
        }
    }
}
