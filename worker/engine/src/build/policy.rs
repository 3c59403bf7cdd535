//! The partitioning policies of the heterogeneous paper. Each gives every vertex a *unit*: a rank's processor, or its
//! device. They need only the degrees, so every rank works out the same assignment without seeing the edges.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use bytemuck::{Pod, Zeroable};

use crate::base::{Budget, Pages, Stop};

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

/// Twice the rank, plus one for its device.
pub(crate) type Unit = u32;

/// What a device needs for a number of vertices with their arcs out and in: in all, and in its largest buffer.
type BytesFor<'a> = &'a dyn Fn(u64, [u64; 2]) -> [u64; 2];

pub(crate) struct Assigner<'a> {
    /// By ordinal.
    out_degrees: &'a [u32],
    /// In and out together, which is what a device must hold.
    degrees: &'a [u32],
    devices: &'a [Capacity],
    bytes_for: BytesFor<'a>,
    /// For each device, its vertices and their arcs so far.
    loads: Vec<(u64, [u64; 2])>,
    units: Pages<Unit>,
}

/// The unit of each ordinal.
pub(crate) fn assign(
    budget: &Budget,
    policy: Policy,
    [out_degrees, degrees]: [&[u32]; 2],
    devices: &[Capacity],
    bytes_for: BytesFor<'_>,
) -> Result<Pages<Unit>, Stop> {
    let _scratch = budget.reserve(12 * degrees.len() as u64)?;
    let (units, loads) = (Pages::zeroed(budget, degrees.len())?, vec![(0, [0; 2]); devices.len()]);
    let mut assigner = Assigner { out_degrees, degrees, devices, bytes_for, loads, units };
    assigner.run(policy, (0..degrees.len() as u32).collect());
    Ok(assigner.units)
}

impl Assigner<'_> {
    fn run(&mut self, policy: Policy, all: Vec<u32>) {
        let ratios: Vec<f64> = self.devices.iter().map(|device| device.ratio).collect();
        let (equal, whole) = (vec![1.0; ratios.len()], ratios.iter().map(|ratio| 1.0 + ratio).collect::<Vec<_>>());
        match policy {
            Policy::RanksFirst(among, on_cpu) => {
                for (rank, vertices) in self.divide(&all, &whole, among).into_iter().enumerate() {
                    let (on_cpu, on_device) = self.split(vertices, 1.0 / whole[rank], on_cpu);
                    self.place(&on_cpu, 2 * rank);
                    self.place(&on_device, 2 * rank + 1);
                }
            }
            Policy::DevicesFirst(on_cpu, among) => {
                let (mut on_cpu, on_devices) = self.split(all, equal.len() as f64 / whole.iter().sum::<f64>(), on_cpu);
                on_cpu.sort_unstable();
                let halves = [self.divide(&on_cpu, &equal, among), self.divide(&on_devices, &ratios, among)];
                for (kind, parts) in halves.iter().enumerate() {
                    parts.iter().enumerate().for_each(|(rank, vertices)| self.place(vertices, 2 * rank + kind));
                }
            }
            Policy::CombinedRandom => {
                let speeds: Vec<f64> = ratios.iter().flat_map(|&ratio| [1.0, ratio]).collect();
                self.divide(&all, &speeds, Among::Random)
                    .iter()
                    .enumerate()
                    .for_each(|(unit, vertices)| self.place(vertices, unit));
            }
            Policy::CombinedGreedy => self.place_greedily(&all, &ratios),
            Policy::Ranks(among) => {
                self.divide(&all, &equal, among).iter().enumerate().for_each(|(rank, part)| self.place(part, 2 * rank))
            }
            Policy::Auto | Policy::Chunk | Policy::Greedy => {}
        }
    }

    /// A vertex without edges counts a little too, so that those are spread.
    fn work(&self, vertex: u32) -> f64 {
        f64::from(self.out_degrees[vertex as usize]) + 0.01
    }

    /// Divides `vertices` in the ratio of `shares`, keeping their order.
    fn divide(&self, vertices: &[u32], shares: &[f64], among: Among) -> Vec<Vec<u32>> {
        let (whole, total) =
            (shares.iter().sum::<f64>(), vertices.iter().map(|&vertex| self.work(vertex)).sum::<f64>());
        let ends: Vec<f64> =
            shares.iter().scan(0.0, |end, share| Some(*end + share / whole).inspect(|next| *end = *next)).collect();
        let (mut parts, mut before) = (vec![Vec::new(); shares.len()], 0.0);
        for &vertex in vertices {
            let mixed = u64::from(vertex + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let position = match among {
                Among::OutDegree => (before + self.work(vertex) / 2.0) / total,
                Among::Random => (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) as f64 / u64::MAX as f64,
            };
            before += self.work(vertex);
            parts[ends.partition_point(|&end| end <= position).min(shares.len() - 1)].push(vertex);
        }
        parts
    }

    /// The vertices for processors, which get `alpha` of the edges; and those for devices, from the far end inwards.
    fn split(&self, mut vertices: Vec<u32>, alpha: f64, on_cpu: OnCpu) -> (Vec<u32>, Vec<u32>) {
        vertices.sort_by_key(|&vertex| {
            if on_cpu == OnCpu::High { self.out_degrees[vertex as usize] } else { !self.out_degrees[vertex as usize] }
        });
        let mut left = (1.0 - alpha) * vertices.iter().map(|&vertex| self.work(vertex)).sum::<f64>();
        let fitting = vertices.iter().take_while(|&&vertex| {
            left -= self.work(vertex);
            left + self.work(vertex) / 2.0 > 0.0
        });
        let for_processors = vertices.split_off(fitting.count());
        (for_processors, vertices)
    }

    /// Once a device is full, the rest stays on its rank's processor. That is the paper's α_l.
    fn place(&mut self, vertices: &[u32], unit: usize) {
        let taken = vertices.iter().take_while(|&&vertex| self.try_place(vertex, unit)).count();
        vertices[taken..].iter().for_each(|&vertex| self.units[vertex as usize] = unit as Unit & !1);
    }

    fn try_place(&mut self, vertex: u32, unit: usize) -> bool {
        if unit % 2 == 1 {
            let (load, device) = (&mut self.loads[unit / 2], self.devices[unit / 2]);
            let [out, all] = [self.out_degrees, self.degrees].map(|degrees| u64::from(degrees[vertex as usize]));
            let more = (load.0 + 1, [load.1[0] + out, load.1[1] + all.saturating_sub(out)]);
            let [bytes, largest_buffer] = (self.bytes_for)(more.0, more.1);
            if bytes > device.bytes || largest_buffer > device.largest_buffer {
                return false;
            }
            *load = more;
        }
        self.units[vertex as usize] = unit as Unit;
        true
    }

    fn place_greedily(&mut self, vertices: &[u32], ratios: &[f64]) {
        let speed = |unit: usize| if unit % 2 == 1 { ratios[unit / 2] } else { 1.0 };
        // By the bits of each unit's time so far, which order as the times do.
        let mut units: BinaryHeap<_> =
            (0..2 * ratios.len()).filter(|&unit| speed(unit) > 0.0).map(|unit| Reverse((0, unit))).collect();
        for &vertex in vertices {
            while let Some(Reverse((time, unit))) = units.pop() {
                if self.try_place(vertex, unit) {
                    units.push(Reverse(((f64::from_bits(time) + self.work(vertex) / speed(unit)).to_bits(), unit)));
                    break;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Width;
    use crate::runtime::device_bytes;

    #[test]
    fn the_limit_on_one_buffer_bounds_that_buffer_alone() {
        // Ten arcs a vertex on each side, at four bytes each, beside the padding of 16 KiB.
        let device = Capacity { ratio: 1e6, bytes: u64::MAX, largest_buffer: (16 << 10) + 600 * 40 };
        let bytes_for = |vertices, arcs: [u64; 2]| device_bytes(vertices, &arcs, 1000, Width::Unit);
        let degrees: [&[u32]; 2] = [&[10; 1000], &[20; 1000]];
        let units = assign(&Budget::unlimited(), Policy::CombinedGreedy, degrees, &[device], &bytes_for).unwrap();
        assert_eq!(units.iter().filter(|&&unit| unit == 1).count(), 600);
    }
}
