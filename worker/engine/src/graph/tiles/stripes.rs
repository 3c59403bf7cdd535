//! The stripes of one rank, for each rank that owns their targets.

use std::ops::Range;

use super::slab::Slab;
use crate::base::{Along, View, Width};

pub(crate) struct Tiles {
    /// No stripe has more than two to this power of targets.
    pub target_bits: u32,
    /// For each rank, the stripes that cover its vertices. Another rank's cover only those that have arcs here.
    pub stripes: Vec<Vec<Stripe>>,
    /// For each rank, how many of the sums that it sends come before each of this rank's stripes; and then their number.
    pub arrivals: Vec<Vec<u32>>,
}

pub(crate) struct Stripe {
    /// Local numbers; or for another rank, places among the sums that it is sent.
    pub targets: Range<u32>,
    pub slabs: Vec<Slab>,
}

impl Tiles {
    /// The sums that are under way while `threads` add up `stripes`, on a rank of this many `vertices`.
    pub fn buffer_bytes(&self, stripes: &[Stripe], vertices: usize, threads: usize) -> u64 {
        let most_slabs = stripes.iter().map(|stripe| stripe.slabs.len()).max().unwrap_or(0);
        (8 * (threads + most_slabs) * vertices.min(1 << self.target_bits)) as u64
    }

    /// The sums that the other ranks send in a step.
    pub fn arriving_bytes(&self) -> u64 {
        self.arrivals.iter().filter_map(|starts| starts.last()).map(|&count| 8 * u64::from(count)).sum()
    }

    pub fn bytes(&self) -> u64 {
        self.stripes.iter().flatten().flat_map(|stripe| &stripe.slabs).map(Slab::bytes).sum()
    }
}

/// Which arcs a set of tiles holds.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct TileKind {
    pub is_transposed: bool,
    pub is_weighted: bool,
}

impl TileKind {
    pub const COUNT: usize = 4;

    /// The kind that serves a sum, if there is one.
    pub fn for_sum(view: View, along: Along, [directed, weighted]: [bool; 2]) -> Option<Self> {
        let kind =
            Self { is_transposed: directed && view == View::In, is_weighted: weighted && along == Along::TimesWeight };
        (matches!(along, Along::Same | Along::TimesWeight) && !(directed && view == View::Both)).then_some(kind)
    }

    pub fn index(self) -> usize {
        2 * usize::from(self.is_transposed) + usize::from(self.is_weighted)
    }

    /// About the most that tiles of this kind take for this many `arcs`.
    pub fn bytes(self, arcs: usize, width: Width) -> u64 {
        (arcs * (4 + usize::from(self.is_weighted) * width.max(Width::F32).bytes())) as u64
    }
}
