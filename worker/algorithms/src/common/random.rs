//! Numbers that look random, and are the same on any fleet.

/// Scatters numbers over all of `u32`, one to one, and differently for each `salt`.
pub fn scramble(number: u32, salt: u32) -> u32 {
    let mixed = (number ^ salt.wrapping_mul(0x9e37_79b9)).wrapping_mul(0x85eb_ca6b);
    let mixed = (mixed ^ mixed >> 15).wrapping_mul(0xc2b2_ae35);
    mixed ^ mixed >> 16
}

/// Random numbers that follow from a seed and a subject alone, and so are the same on any fleet. After Steele, Lea and
/// Flood, "Fast Splittable Pseudorandom Number Generators".
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Random(u64);

impl Random {
    pub fn new(seed: i64, subject: u64) -> Self {
        Self(Self(Self(seed as u64).bits() ^ subject).bits())
    }

    #[inline(always)]
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    /// At least 0, and below 1.
    #[inline(always)]
    pub fn share(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1u64 << 53) as f64
    }
}
