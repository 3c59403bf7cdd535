//! The graph whose vertices are the communities of the level below. Each rank owns a range of them.

use std::ops::Range;

use gemel_engine::{Array, Job, Reservation, Stop};

use super::level::Level;
use super::moving::{Communities, NONE};
use super::tally::Tally;

const BLOCK_ROWS: usize = 64;
/// Blocks that a rank makes for each other in one round.
const ROUND_BLOCKS: usize = 256;

pub struct Coarse {
    limit: usize,
    own: Range<u32>,
    blocks: Vec<RowGroup>,
    _held: Reservation,
}

/// The rows of some consecutive vertices.
struct RowGroup {
    starts: Vec<usize>,
    neighbours: Vec<u32>,
    weights: Vec<f64>,
}

impl RowGroup {
    /// `fill` adds to the tally the arcs of one row, given by its place in the block.
    fn new(tally: &mut Tally, mut fill: impl FnMut(&mut Tally, usize)) -> Self {
        let mut block = Self {
            starts: Vec::with_capacity(BLOCK_ROWS + 1),
            neighbours: Vec::with_capacity(8 * BLOCK_ROWS),
            weights: Vec::with_capacity(8 * BLOCK_ROWS),
        };
        block.starts.push(0);
        for row in 0..BLOCK_ROWS {
            fill(tally, row);
            tally.drain(|neighbour, [weight, _]| {
                block.neighbours.push(neighbour);
                block.weights.push(weight);
            });
            block.starts.push(block.neighbours.len());
        }
        block.neighbours.shrink_to_fit();
        block.weights.shrink_to_fit();
        block
    }

    #[inline(always)]
    fn row(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    #[inline(always)]
    fn arcs(&self, row: usize) -> impl Iterator<Item = (u32, f64)> {
        self.neighbours[self.row(row)].iter().copied().zip(self.weights[self.row(row)].iter().copied())
    }
}

impl Coarse {
    pub fn new(job: &Job, below: &impl Level, communities: &Communities, tallies: &mut [Tally]) -> Result<Self, Stop> {
        let (of_vertex, limit) = (&*communities.of_vertex, communities.count);
        let (starts, members) = members(job, below.own(), communities)?;
        let members_of = |community: usize| {
            starts.get(community..community + 2).map_or(&[][..], |at| &members[at[0] as usize..at[1] as usize])
        };
        let blocks_each = limit.div_ceil(BLOCK_ROWS).div_ceil(job.ranks());
        let (mut blocks, mut held) = (Vec::new(), job.reserve(0)?);
        let mut bytes = 0;
        for first in (0..blocks_each).step_by(ROUND_BLOCKS) {
            let round = first..blocks_each.min(first + ROUND_BLOCKS);
            let wanted = (0..job.ranks()).flat_map(|rank| round.clone().map(move |block| rank * blocks_each + block));
            let parts = job.parallel(tallies, wanted, |tally, block| {
                let (mut around, mut weights) = (Vec::new(), Vec::new());
                RowGroup::new(tally, |tally, row| {
                    for members in members_of(block * BLOCK_ROWS + row).chunks(64) {
                        around.clear();
                        weights.clear();
                        for &member in members {
                            for (other, weight) in below.arcs_with_full_loops(member) {
                                around.push(other);
                                weights.push(weight);
                            }
                        }
                        around.iter_mut().for_each(|other| *other = of_vertex[*other as usize]);
                        tally.add(&around, weights.iter().copied());
                    }
                })
            })?;
            let whole = if job.ranks() > 1 { join_at_owners(job, tallies, &parts, round.len())? } else { parts };
            bytes += whole.iter().map(|block| 12 * block.neighbours.len() + 8 * BLOCK_ROWS).sum::<usize>();
            held.resize(bytes as u64)?;
            blocks.extend(whole);
            job.reduce(0)?;
        }
        let [start, end] = [job.rank(), job.rank() + 1].map(|rank| limit.min(rank * blocks_each * BLOCK_ROWS) as u32);
        Ok(Self { limit, own: start..end, blocks, _held: held })
    }

    #[inline(always)]
    fn place(&self, vertex: u32) -> (&RowGroup, usize) {
        let at = (vertex - self.own.start) as usize;
        (&self.blocks[at / BLOCK_ROWS], at % BLOCK_ROWS)
    }
}

/// This rank's vertices by community, and where those of each start.
fn members(job: &Job, own: Range<u32>, communities: &Communities) -> Result<(Array<u32>, Array<u32>), Stop> {
    let placed = own
        .clone()
        .map(|vertex| (vertex, communities.of_vertex[vertex as usize]))
        .filter(|&(_, community)| community != NONE);
    let (mut starts, mut members) = (job.array::<u32>(communities.count + 1)?, job.array(own.len())?);
    placed.clone().for_each(|(_, community)| starts[community as usize] += 1);
    (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
    for (vertex, community) in placed.rev() {
        starts[community as usize] -= 1;
        members[starts[community as usize] as usize] = vertex;
    }
    Ok((starts, members))
}

/// Sends each rank its `each` of `parts`, and adds up those that all ranks have for this one.
fn join_at_owners(job: &Job, tallies: &mut [Tally], parts: &[RowGroup], each: usize) -> Result<Vec<RowGroup>, Stop> {
    fn send<T: bytemuck::Pod>(
        job: &Job,
        parts: &[RowGroup],
        each: usize,
        field: fn(&RowGroup) -> &Vec<T>,
    ) -> Result<Vec<Vec<T>>, Stop> {
        job.exchange(parts.chunks(each).map(|blocks| blocks.iter().flat_map(field).copied().collect()).collect())
    }
    let starts = send(job, parts, each, |block| &block.starts)?;
    let neighbours = send(job, parts, each, |block| &block.neighbours)?;
    let weights = send(job, parts, each, |block| &block.weights)?;
    let mut received: Vec<Vec<RowGroup>> = (0..each).map(|_| Vec::new()).collect();
    for ((starts, neighbours), weights) in starts.iter().zip(&neighbours).zip(&weights) {
        let mut read = 0;
        for (starts, parts) in starts.chunks(BLOCK_ROWS + 1).zip(&mut received) {
            let arcs = read..read + starts[BLOCK_ROWS];
            read = arcs.end;
            parts.push(RowGroup {
                starts: starts.to_vec(),
                neighbours: neighbours[arcs.clone()].to_vec(),
                weights: weights[arcs].to_vec(),
            });
        }
    }
    job.parallel(tallies, received, |tally, parts| {
        RowGroup::new(tally, |tally, row| {
            parts.iter().for_each(|part| tally.add(&part.neighbours[part.row(row)], part.arcs(row).map(|arc| arc.1)))
        })
    })
}

impl Level for Coarse {
    const LOOP_FACTOR: f64 = 1.0;

    fn limit(&self) -> usize {
        self.limit
    }

    fn own(&self) -> Range<u32> {
        self.own.clone()
    }

    #[inline(always)]
    fn arcs(&self, vertex: u32) -> impl Iterator<Item = (u32, f64)> {
        let (block, row) = self.place(vertex);
        block.arcs(row)
    }

    #[inline(always)]
    fn neighbours(&self, vertex: u32) -> &[u32] {
        let (block, row) = self.place(vertex);
        &block.neighbours[block.row(row)]
    }
}
