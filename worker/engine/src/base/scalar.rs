//! The number types that declared steps and answers work on.

use bytemuck::Pod;

use super::value::Value;

/// `u32`, `u64` or `f64`.
pub trait Scalar: Pod + Send + Sync + PartialOrd + Into<Value> + sealed::Arithmetic {
    /// The value of a vertex that has not been reached: the type's greatest.
    const UNREACHED: Self;
}

pub(crate) mod sealed {
    pub trait Arithmetic: bytemuck::Pod {
        fn real(self) -> f64;
        /// Rounds down, and stays within the type's range.
        fn from_real(real: f64) -> Self;
        /// Stays within the type's range.
        fn plus(self, other: Self) -> Self;
    }
}

macro_rules! scalar {
    ($type:ty, $greatest:expr, $plus:expr) => {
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
        }
    };
}

scalar!(u32, u32::MAX, u32::saturating_add);
scalar!(u64, u64::MAX, u64::saturating_add);
scalar!(f64, f64::INFINITY, std::ops::Add::add);
