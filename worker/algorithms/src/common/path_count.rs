//! Numbers of shortest paths, which on a grid or a chain of diamonds soon outgrow `f64`.

use bytemuck::{Pod, Zeroable};

pub trait Count: Pod + Send + Sync {
    fn plus(self, other: Self) -> Self;
    /// `numerator` over this count.
    fn dividing(self, numerator: f64) -> Self;
    /// The product, which must fit `f64`.
    fn times(self, other: Self) -> f64;
}

impl Count for f64 {
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self + other
    }

    #[inline(always)]
    fn dividing(self, numerator: f64) -> Self {
        numerator / self
    }

    #[inline(always)]
    fn times(self, other: Self) -> f64 {
        self * other
    }
}

/// 2^256.
const BASE: f64 = f64::from_bits((1023 + 256) << 52);

/// `digits` · BASE^`exponent`, with `digits` roughly between 1/BASE and BASE, or 0.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
pub struct Wide {
    digits: f64,
    exponent: i32,
}

impl Wide {
    pub fn new(mut digits: f64) -> Self {
        let mut exponent = 0;
        while digits > BASE {
            (digits, exponent) = (digits / BASE, exponent + 1);
        }
        Self { digits, exponent }
    }
}

/// BASE^`exponent`; 0 where that is negligible.
#[inline(always)]
fn power(exponent: i32) -> f64 {
    f64::from_bits(((1023 + 256 * i64::from(exponent.min(3))).max(0) as u64) << 52)
}

impl Count for Wide {
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        let exponent = self.exponent.max(other.exponent);
        let digits = self.digits * power(self.exponent - exponent) + other.digits * power(other.exponent - exponent);
        if digits > BASE { Self { digits: digits / BASE, exponent: exponent + 1 } } else { Self { digits, exponent } }
    }

    #[inline(always)]
    fn dividing(self, numerator: f64) -> Self {
        Self { digits: numerator / self.digits, exponent: -self.exponent }
    }

    #[inline(always)]
    fn times(self, other: Self) -> f64 {
        self.digits * other.digits * power(self.exponent + other.exponent)
    }
}

/// Above this a count's reciprocal would lose digits.
pub const MOST_PATHS: f64 = 1e280;
