//! Values that all vertices contribute to.

use bytemuck::{Pod, Zeroable};

/// A value that is merged over all vertices: `u64` and `f64` are summed, and arrays are merged item by item.
pub trait Reduce: Pod + Send + Sync {
    /// The result for no vertices.
    const NEUTRAL: Self;

    /// Merges two partial results. It must be associative and commutative, but for rounding.
    fn merge(self, other: Self) -> Self;
}

/// The least of the values.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Min(pub f64);

/// The greatest of the values.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Max(pub f64);

macro_rules! reduce {
    ($($type:ty: $neutral:expr, $merge:expr;)*) => {$(
        impl Reduce for $type {
            const NEUTRAL: Self = $neutral;

            #[inline(always)]
            fn merge(self, other: Self) -> Self {
                $merge(self, other)
            }
        }
    )*};
}

reduce! {
    (): (), |(), ()| ();
    u64: 0, u64::saturating_add;
    f64: 0.0, std::ops::Add::add;
    Min: Min(f64::INFINITY), |a: Min, b: Min| if b.0 < a.0 { b } else { a };
    Max: Max(f64::NEG_INFINITY), |a: Max, b: Max| if b.0 > a.0 { b } else { a };
}

impl<R: Reduce, const N: usize> Reduce for [R; N] {
    const NEUTRAL: Self = [R::NEUTRAL; N];

    #[inline(always)]
    fn merge(mut self, other: Self) -> Self {
        for at in 0..N {
            self[at] = self[at].merge(other[at]);
        }
        self
    }
}
