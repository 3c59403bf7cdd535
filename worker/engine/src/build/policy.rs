//! The partitioning policies of the heterogeneous paper. Each gives every vertex a *unit*: a rank's processor, or its
//! device. They need only the degrees.

use bytemuck::{Pod, Zeroable};

/// How vertices are assigned to partitions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Policy {
    /// [`Self::Chunk`], but in memory on a fleet the ranges are of communities, where those cut far fewer edges.
    #[default]
    Auto,
    /// Ranges of ids, balanced on vertices and edges.
    Chunk,
    /// On disk, V-Part's greedy choice within each rank's range.
    Greedy,
    /// Among the ranks, without devices.
    Ranks(Among),
    /// The paper's DP: among the ranks, and then between each one's processor and device.
    RanksFirst(Among, OnCpu),
    /// The paper's PD: between processors and devices, and then among the ranks.
    DevicesFirst(OnCpu, Among),
    /// The paper's C-PG: each vertex in turn goes to the unit that would finish first.
    CombinedGreedy,
    /// The paper's C-R: at random, in proportion to the units' speeds.
    CombinedRandom,
}

/// How vertices are divided among ranks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Among {
    /// Ranges with equal sums of out-degrees.
    OutDegree,
    /// At random.
    Random,
}

/// Which vertices the processor keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnCpu {
    /// Those of the highest degrees.
    High,
    /// Those of the lowest.
    Low,
}

impl Policy {
    /// Whether it gives vertices to devices.
    pub fn uses_devices(self) -> bool {
        !self.suits_disk() && !matches!(self, Self::Ranks(_))
    }

    pub(crate) fn suits_disk(self) -> bool {
        matches!(self, Self::Auto | Self::Chunk | Self::Greedy)
    }
}

/// One rank's device. All zero if it has none.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Capacity {
    /// How many times faster than the rank's processor it is.
    pub ratio: f64,
    pub bytes: u64,
    pub largest_buffer: u64,
}
