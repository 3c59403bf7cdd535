//! Follows a partitioning [`Policy`]. Each rank holds one stretch of the vertices, and learns only sums of the others.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use bytemuck::{Pod, Zeroable};

use super::policy::{Among, Capacity, OnCpu, Policy};
use crate::base::{Pages, Reduce, Stop};
use crate::partition::{Homes, Mentions};
use crate::runtime::Session;

/// Twice the rank, plus one for its device.
pub(crate) type Unit = u32;

/// Some vertices, their arcs out, and their arcs in.
pub(crate) type Load = [u64; 3];

/// The devices of all ranks.
pub(crate) struct Room<'a> {
    pub capacities: &'a [Capacity],
    /// What a device needs: in all, and in its largest buffer.
    pub bytes_for: &'a dyn Fn(Load) -> [u64; 2],
}

impl Room<'_> {
    fn holds(&self, unit: Unit, load: Load) -> bool {
        unit.is_multiple_of(2) || {
            let ([bytes, largest_buffer], device) = ((self.bytes_for)(load), self.capacities[unit as usize / 2]);
            bytes <= device.bytes && largest_buffer <= device.largest_buffer
        }
    }

    fn speed(&self, unit: Unit) -> f64 {
        if unit.is_multiple_of(2) { 1.0 } else { self.capacities[unit as usize / 2].ratio }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Vertex {
    ordinal: u32,
    out_degree: u32,
    /// In and out together.
    degree: u32,
    unit: Unit,
}

impl Vertex {
    /// A vertex without edges counts a little too, so that those are spread.
    fn work(&self) -> f64 {
        f64::from(self.out_degree) + 0.01
    }

    fn load(&self) -> Load {
        [1, self.out_degree, self.degree.saturating_sub(self.out_degree)].map(u64::from)
    }
}

/// Units, each with its share of some vertices.
type Shares = Vec<(Unit, f64)>;

/// Collective: the unit of each ordinal that this rank is home to.
pub(crate) fn assign(
    session: &Session,
    policy: Policy,
    (homes, [out_degrees, degrees]): (&Homes, [&[u32]; 2]),
    room: &Room,
) -> Result<Pages<Unit>, Stop> {
    let undecided = 2 * session.workers() as Unit;
    let units: Shares = (0..undecided).map(|unit| (unit, room.speed(unit))).collect();
    let (processors, devices): (Shares, Shares) = units.iter().partition(|(unit, _)| unit.is_multiple_of(2));
    let mut vertices = Pages::<Vertex>::unfilled(session.budget(), degrees.len())?;
    for (at, ordinal) in homes.own().enumerate() {
        vertices[at] = Vertex { ordinal, out_degree: out_degrees[at], degree: degrees[at], unit: undecided };
    }
    match policy {
        Policy::RanksFirst(among, on_cpu) => {
            let ranks = devices.iter().map(|&(device, ratio)| (device - 1, 1.0 + ratio)).collect();
            divide(session, &mut vertices, among, vec![(undecided, ranks)])?;
            by_degree(session, (homes, &mut vertices), on_cpu, |vertices| {
                let within = processors.iter().zip(&devices).map(|(&cpu, &device)| (cpu.0, vec![device, cpu]));
                divide(session, vertices, Among::OutDegree, within.collect())?;
                keep_what_fits(session, vertices, room)
            })?;
        }
        Policy::DevicesFirst(on_cpu, among) => {
            by_degree(session, (homes, &mut vertices), on_cpu, |vertices| {
                let kinds = vec![(1, devices.iter().map(|device| device.1).sum()), (undecided, devices.len() as f64)];
                divide(session, vertices, Among::OutDegree, vec![(undecided, kinds)])?;
                divide(session, vertices, among, vec![(1, devices)])?;
                keep_what_fits(session, vertices, room)
            })?;
            divide(session, &mut vertices, among, vec![(undecided, processors)])?;
        }
        Policy::CombinedRandom => {
            divide(session, &mut vertices, Among::Random, vec![(undecided, units)])?;
            keep_what_fits(session, &mut vertices, room)?;
        }
        Policy::CombinedGreedy => {
            // Each choice depends on all before it, so the ranks take turns.
            let mut queues = vec![Queue::zeroed(); units.len()];
            for rank in 0..session.workers() {
                if rank == session.rank() {
                    place_greedily(&mut vertices, &mut queues, room);
                }
                queues = session.gather_items(if rank == session.rank() { &queues } else { &[] })?;
            }
        }
        Policy::Ranks(among) => divide(session, &mut vertices, among, vec![(undecided, processors)])?,
        Policy::Auto | Policy::Chunk | Policy::Greedy => return Err(Stop::internal("this policy cuts ranges")),
    }
    let mut units = Pages::unfilled(session.budget(), vertices.len())?;
    units.iter_mut().zip(vertices.iter()).for_each(|(unit, vertex)| *unit = vertex.unit);
    Ok(units)
}

/// Collective: by unit, the sum of a `measure` over the vertices of the ranks before this one, and over all.
fn sums_by_unit<T: Reduce>(
    session: &Session,
    vertices: &[Vertex],
    measure: fn(&Vertex) -> T,
) -> Result<[Vec<T>; 2], Stop> {
    let mut own = vec![T::zeroed(); 2 * session.workers() + 1];
    vertices.iter().for_each(|vertex| own[vertex.unit as usize] = own[vertex.unit as usize].merge(measure(vertex)));
    let all = session.gather_items(&own)?;
    let sum = |unit, ranks| all.chunks(own.len()).take(ranks).fold(T::zeroed(), |sum, of: &[T]| sum.merge(of[unit]));
    Ok([session.rank(), session.workers()].map(|ranks| (0..own.len()).map(|unit| sum(unit, ranks)).collect()))
}

/// Collective: divides the vertices of some units among others.
fn divide(
    session: &Session,
    vertices: &mut [Vertex],
    among: Among,
    divisions: Vec<(Unit, Shares)>,
) -> Result<(), Stop> {
    let [mut before, totals] = sums_by_unit(session, vertices, Vertex::work)?;
    // By unit, those that its vertices go to, each with where its share ends between 0 and 1.
    let mut ends = vec![Shares::new(); totals.len()];
    for (unit, mut shares) in divisions {
        let (whole, mut end) = (shares.iter().map(|share| share.1).sum::<f64>(), 0.0);
        shares.iter_mut().for_each(|(_, share)| (*share, end) = (end + *share / whole, end + *share / whole));
        ends[unit as usize] = shares;
    }
    for vertex in vertices.iter_mut().filter(|vertex| !ends[vertex.unit as usize].is_empty()) {
        let (from, mixed) = (vertex.unit as usize, u64::from(vertex.ordinal + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let position = match among {
            Among::OutDegree => (before[from] + vertex.work() / 2.0) / totals[from],
            Among::Random => (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) as f64 / u64::MAX as f64,
        };
        before[from] += vertex.work();
        vertex.unit = ends[from][ends[from].partition_point(|end| end.1 <= position).min(ends[from].len() - 1)].0;
    }
    Ok(())
}

/// Collective: once a device is full, the rest stays on its rank's processor. That is the paper's α_l.
fn keep_what_fits(session: &Session, vertices: &mut [Vertex], room: &Room) -> Result<(), Stop> {
    let [mut loads, _] = sums_by_unit(session, vertices, Vertex::load)?;
    for vertex in vertices {
        let load = &mut loads[vertex.unit as usize];
        *load = load.merge(vertex.load());
        vertex.unit -= Unit::from(!room.holds(vertex.unit, *load));
    }
    Ok(())
}

/// Collective: lets `decide` change the units of the vertices in the order of their degrees, with those for devices first.
fn by_degree(
    session: &Session,
    (homes, vertices): (&Homes, &mut [Vertex]),
    on_cpu: OnCpu,
    decide: impl FnOnce(&mut [Vertex]) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let key = |vertex: &Vertex| if on_cpu == OnCpu::High { vertex.out_degree } else { !vertex.out_degree };
    let (rank, mut next) = (session.rank() as u32, BTreeMap::<u32, u32>::new());
    vertices.iter().for_each(|vertex| *next.entry(key(vertex)).or_default() += 1);
    let mut counts = session.gather_items(&next.iter().map(|(&key, &count)| [key, rank, count]).collect::<Vec<_>>())?;
    counts.sort_unstable();
    let mut before = 0;
    for [key, holder, count] in counts {
        next.extend((holder == rank).then_some((key, before)));
        before += count;
    }
    let mut positions = Pages::<u32>::unfilled(session.budget(), vertices.len())?;
    for (position, vertex) in positions.iter_mut().zip(vertices.iter()) {
        let next = next.entry(key(vertex)).or_default();
        (*position, *next) = (*next, *next + 1);
    }

    let fields: &[[u32; 4]] = bytemuck::cast_slice(vertices);
    let mut sorted = Pages::<[u32; 4]>::unfilled(session.budget(), vertices.len())?;
    for field in 0..4 {
        let values = Mentions::scatter(session, homes, &positions, |at| fields[at][field])?;
        sorted.iter_mut().zip(values.iter()).for_each(|(vertex, &value)| vertex[field] = value);
    }
    let sorted = bytemuck::cast_slice_mut(&mut sorted);
    decide(sorted)?;
    let units = Mentions::look_up(session, homes, positions, |at| sorted[at].unit)?;
    vertices.iter_mut().zip(units.iter()).for_each(|(vertex, &unit)| vertex.unit = unit);
    Ok(())
}

/// What a unit has been given so far.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Queue {
    /// Infinite once it is full.
    time: f64,
    load: Load,
}

fn place_greedily(vertices: &mut [Vertex], queues: &mut [Queue], room: &Room) {
    // By the bits of each unit's time, which order as the times do.
    let units = (0..queues.len() as Unit).filter(|&unit| room.speed(unit) > 0.0);
    let mut units: BinaryHeap<_> = units.map(|unit| Reverse((queues[unit as usize].time.to_bits(), unit))).collect();
    for vertex in vertices {
        while let Some(Reverse((_, unit))) = units.pop() {
            let queue = &mut queues[unit as usize];
            if room.holds(unit, queue.load.merge(vertex.load())) {
                *queue = Queue {
                    time: queue.time + vertex.work() / room.speed(unit),
                    load: queue.load.merge(vertex.load()),
                };
                units.push(Reverse((queue.time.to_bits(), unit)));
                vertex.unit = unit;
                break;
            }
            queue.time = f64::INFINITY;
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
        let bytes_for = |load: Load| device_bytes(load[0], &load[1..], 1000, Width::Unit);
        let mut vertices = [Vertex { out_degree: 10, degree: 20, ..Vertex::zeroed() }; 1000];
        place_greedily(
            &mut vertices,
            &mut [Queue::zeroed(); 2],
            &Room { capacities: &[device], bytes_for: &bytes_for },
        );
        assert_eq!(vertices.iter().filter(|vertex| vertex.unit == 1).count(), 600);
    }
}
