//! The stripes of one rank, for each rank that owns their targets.

use std::ops::Range;

use super::slab::Slab;

pub(crate) struct Tiles {
    /// No stripe has more than two to this power of targets.
    pub target_bits: u32,
    /// For each rank, the stripes that cover its vertices.
    pub stripes: Vec<Vec<Stripe>>,
}

pub(crate) struct Stripe {
    /// Local numbers on the rank that owns them.
    pub targets: Range<u32>,
    pub slabs: Vec<Slab>,
}

impl Tiles {
    /// The sums that are under way while `threads` add up `stripes`, on a rank of this many `vertices`.
    pub fn buffer_bytes(&self, stripes: &[Stripe], vertices: usize, threads: usize) -> u64 {
        let most_slabs = stripes.iter().map(|stripe| stripe.slabs.len()).max().unwrap_or(0);
        (8 * (threads + most_slabs) * vertices.min(1 << self.target_bits)) as u64
    }

    pub fn bytes(&self) -> u64 {
        self.stripes.iter().flatten().flat_map(|stripe| &stripe.slabs).map(Slab::bytes).sum()
    }
}
