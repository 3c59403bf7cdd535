//! The number types that declared steps and answers work on.

use bytemuck::Pod;

use crate::Value;

/// `u32`, `u64` or `f64`.
pub trait Scalar: Pod + Send + Sync + PartialOrd + Into<Value> + sealed::Arithmetic {
    /// The value of a vertex that has not been reached: the type's greatest.
    const UNREACHED: Self;
}

pub(crate) mod sealed {
    use crate::answer::Stored;
    use crate::job::Column;

    pub trait Arithmetic: bytemuck::Pod {
        fn real(self) -> f64;
        /// Rounds down, and stays within the type's range.
        fn from_real(real: f64) -> Self;
        /// Stays within the type's range.
        fn plus(self, other: Self) -> Self;
        fn store(column: Column<Self>) -> Stored;
    }
}

macro_rules! scalar {
    ($type:ty, $stored:ident, $greatest:expr, $plus:expr) => {
        impl Scalar for $type {
            const UNREACHED: Self = $greatest;
        }

        impl sealed::Arithmetic for $type {
            #[inline(always)]
            fn real(self) -> f64 {
                self as f64
            }

            #[inline(always)]
            fn from_real(real: f64) -> Self {
                real as Self
            }

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                $plus(self, other)
            }

            fn store(column: super::Column<Self>) -> crate::answer::Stored {
                crate::answer::Stored::$stored(column)
            }
        }
    };
}

scalar!(u32, Small, u32::MAX, u32::saturating_add);
scalar!(u64, Whole, u64::MAX, u64::saturating_add);
scalar!(f64, Real, f64::INFINITY, std::ops::Add::add);
