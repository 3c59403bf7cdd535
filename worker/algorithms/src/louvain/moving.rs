//! Moves the vertices of one level between communities while that raises the modularity.
//!
//! A sweep takes the vertices in random batches. Those of a batch choose at once, and then every rank applies all
//! their moves in one order, checking each against the volumes as they then are. So the outcome does not depend on
//! timing. Only a vertex with a neighbour that has moved chooses again.

use bytemuck::{Pod, Zeroable};
use gemel_engine::{Array, Job, Stop};

use super::level::{Level, degrees};
use super::tally::Tally;
use crate::common::scramble;

/// The community of a vertex without any weight, which stays alone.
pub const NONE: u32 = u32::MAX;
const BATCHES: usize = 32;
const MOST_SWEEPS: usize = 32;
/// A sweep that adds less modularity than this share of what the level has added is its last.
const WORTHWHILE: f64 = 2e-3;
const ITEM_VERTICES: usize = 128;

pub struct Communities {
    /// Numbered from 0 without gaps.
    pub of_vertex: Array<u32>,
    pub count: usize,
    pub merged_any: bool,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Move {
    vertex: u32,
    to: u32,
    /// The weight of its arcs into the new community, less that of those into the old.
    closer_by: f64,
}

struct State {
    community: Array<u32>,
    volumes: Array<f64>,
    sizes: Array<u32>,
    degrees: Array<f64>,
    total: f64,
    resolution: f64,
}

pub fn communities(
    job: &Job,
    level: &impl Level,
    resolution: f64,
    random: &mut fastrand::Rng,
) -> Result<Communities, Stop> {
    let (limit, degrees) = (level.limit(), degrees(job, level)?);
    let (community, volumes, sizes) = (job.array(limit)?, job.array(limit)?, job.array(limit)?);
    let mut state = State { community, volumes, sizes, total: degrees.iter().sum(), degrees, resolution };
    state.community.iter_mut().zip(0..).for_each(|(community, vertex)| *community = vertex);
    state.volumes.copy_from_slice(&state.degrees);
    state.sizes.fill(1);

    let mut tallies = job.per_thread(|| Tally::new(job, limit))?;
    let (mut stirred, mut gained) = (job.array::<u8>(limit)?, 0.0);
    stirred.fill(1);
    for _ in 0..MOST_SWEEPS {
        let (salt, mut batches) = (random.u32(..), vec![Vec::new(); BATCHES]);
        for vertex in level.own().filter(|&vertex| stirred[vertex as usize] > 0 && state.degrees[vertex as usize] > 0.0)
        {
            batches[scramble(vertex, salt) as usize % BATCHES].push(vertex);
        }
        let (mut gain, mut moved) = (0.0, Vec::new());
        for batch in &batches {
            let moves = job.parallel(&mut tallies, batch.chunks(ITEM_VERTICES), |tally, vertices| {
                state.warm(level, vertices, tally);
                vertices.iter().filter_map(|&vertex| state.choose(level, vertex, tally)).collect::<Vec<_>>()
            })?;
            let moves = job.gather(&moves.concat())?;
            for (at, &chosen) in moves.iter().enumerate() {
                moves.get(at + 16).into_iter().for_each(|later| state.prefetch(later.vertex));
                let more = state.apply(chosen);
                gain += more;
                moved.extend((more > 0.0 && level.own().contains(&chosen.vertex)).then_some(chosen.vertex));
            }
        }
        let visited = batches.iter().flatten();
        job.end_step(
            visited.clone().count() as u64,
            visited.map(|&vertex| level.neighbours(vertex).len() as u64).sum(),
        )?;
        gained += gain;
        if gain <= WORTHWHILE * gained {
            break;
        }
        stirred.fill(0);
        moved
            .iter()
            .flat_map(|&vertex| level.neighbours(vertex))
            .for_each(|&neighbour| stirred[neighbour as usize] = 1);
        job.merge(&mut stirred, |a, b| a | b)?;
    }
    Ok(state.renumbered())
}

impl State {
    /// The weight that `vertex` would have into a community of this volume if edges were random.
    #[inline(always)]
    fn expected(&self, vertex: u32, volume: f64) -> f64 {
        self.resolution * (self.degrees[vertex as usize] / self.total) * volume
    }

    /// Starts the reads that choosing would wait for one by one. In a sparse graph a vertex's neighbours and their
    /// communities have numbers near its own.
    fn warm(&self, level: &impl Level, vertices: &[u32], tally: &Tally) {
        for &vertex in vertices {
            self.prefetch(vertex);
            tally.prefetch(vertex);
            std::hint::black_box(level.arcs(vertex).next());
        }
    }

    #[inline(always)]
    fn prefetch(&self, vertex: u32) {
        self.community.prefetch(vertex as usize);
        self.volumes.prefetch(vertex as usize);
        self.degrees.prefetch(vertex as usize);
    }

    #[inline]
    fn choose(&self, level: &impl Level, vertex: u32, tally: &mut Tally) -> Option<Move> {
        let (home, community, volumes) = (self.community[vertex as usize], &*self.community, &*self.volumes);
        let arcs = level
            .arcs(vertex)
            .map(|(other, weight)| (community[other as usize], if other == vertex { 0.0 } else { weight }));
        tally.add(level.neighbours(vertex).len(), arcs);
        let (at_home, pull) = (tally.weight(home), self.expected(vertex, 1.0));
        let mut best = (at_home - pull * (volumes[home as usize] - self.degrees[vertex as usize]), home, at_home);
        tally.drain(|other, weight| {
            let merit = weight - pull * volumes[other as usize];
            if merit > best.0 {
                best = (merit, other, weight);
            }
        });
        (best.1 != home).then_some(Move { vertex, to: best.1, closer_by: best.2 - at_home })
    }

    /// Makes a move if it still pays, and returns the gain. Two lone vertices that chose each other do not swap.
    fn apply(&mut self, Move { vertex, to, closer_by }: Move) -> f64 {
        let (from, degree) = (self.community[vertex as usize] as usize, self.degrees[vertex as usize]);
        let gain = closer_by - self.expected(vertex, self.volumes[to as usize] - (self.volumes[from] - degree));
        if self.sizes[to as usize] == 0 || gain <= 1e-12 * degree {
            return 0.0;
        }
        self.community[vertex as usize] = to;
        self.volumes[from] -= degree;
        self.volumes[to as usize] += degree;
        self.sizes[from] -= 1;
        self.sizes[to as usize] += 1;
        gain
    }

    fn renumbered(mut self) -> Communities {
        let (numbers, mut count, mut members) = (&mut self.sizes, 0, 0);
        numbers.fill(NONE);
        for (community, &degree) in self.community.iter_mut().zip(self.degrees.iter()) {
            let number = &mut numbers[*community as usize];
            if degree > 0.0 && *number == NONE {
                (*number, count) = (count, count + 1);
            }
            members += u32::from(degree > 0.0);
            *community = if degree > 0.0 { *number } else { NONE };
        }
        Communities { of_vertex: self.community, count: count as usize, merged_any: count < members }
    }
}
