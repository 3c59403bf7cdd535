//! The graph whose vertices are the communities of the level below. Each rank owns a range of them. It has no loops, as
//! the weight within a community counts only by the community's volume.

use std::hint::select_unpredictable;
use std::ops::Range;

use gemel_engine::{Array, Job, Mirrors, Reservation, Scratch, Stop};

use super::apart::Owned;
use super::choosing::NONE;
use super::level::Level;
use super::moving::Communities;
use super::tally::Cells;
use crate::common::parallel::in_pieces;

const BLOCK_ROWS: usize = 64;
/// Blocks that a rank makes for each other in one round.
const ROUND_BLOCKS: usize = 1024;
/// Arcs that are gathered before they are merged.
const BATCH_ARCS: usize = 512;

pub struct Coarse {
    limit: usize,
    own: Range<u32>,
    mirrors: Option<Mirrors>,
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
    #[inline(always)]
    fn row(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }
}

/// Makes one group after another, from arcs that come in the order of their rows, and merges those with the same ends.
struct RowBuilder {
    /// By neighbour, one above its latest place in the group.
    places: Scratch<u32>,
    /// Each is a row, a neighbour and a weight.
    batch: Vec<(u32, u32, f64)>,
    rows: Rows,
    /// Room for the members of a block's communities.
    members: Vec<u32>,
}

#[derive(Default)]
struct Rows {
    /// The first `filled` arcs count, and the later ones weigh 0.
    arcs: Vec<(u32, u32, f64)>,
    filled: u32,
    /// The latest row, and where it starts.
    latest: [u32; 2],
}

impl Rows {
    #[inline(never)]
    fn merge(&mut self, batch: &[(u32, u32, f64)], places: &mut (impl Cells<u32> + ?Sized)) {
        let (mut filled, [mut latest, mut start]) = (self.filled, self.latest);
        self.arcs.resize(self.arcs.len().max(filled as usize + batch.len()), (0, 0, 0.0));
        let arcs = &mut self.arcs[..];
        for batch in batch.chunks(64) {
            let leaves = |&(row, other, weight): &(u32, u32, f64)| (row != other) & (weight > 0.0);
            let mut leaving = batch.iter().rev().fold(0u64, |mask, arc| 2 * mask + u64::from(leaves(arc)));
            while leaving != 0 {
                let (row, other, weight) = batch[leaving.trailing_zeros() as usize];
                (start, latest, leaving) =
                    (select_unpredictable(row == latest, start, filled), row, leaving & (leaving - 1));
                let place = places.at(other);
                let is_new = *place <= start;
                filled += u32::from(is_new);
                *place = select_unpredictable(is_new, filled, *place);
                let arc = &mut arcs[*place as usize - 1];
                *arc = (row, other, arc.2 + weight);
            }
        }
        (self.filled, self.latest) = (filled, [latest, start]);
    }
}

impl RowBuilder {
    #[inline(always)]
    fn add(&mut self, arcs: impl Iterator<Item = (u32, u32, f64)>) {
        self.batch.extend(arcs);
        if self.batch.len() >= BATCH_ARCS {
            self.flush();
        }
    }

    fn flush(&mut self) {
        match self.places.as_array() {
            Some(places) => self.rows.merge(&self.batch, places),
            None => self.rows.merge(&self.batch, &mut self.places),
        }
        self.batch.clear();
    }

    fn finish(&mut self, first_row: usize) -> RowGroup {
        self.flush();
        let (arcs, mut starts) = (&mut self.rows.arcs[..self.rows.filled as usize], vec![0; BLOCK_ROWS + 1]);
        for (&(row, other, _), end) in arcs.iter().zip(1..) {
            starts[row as usize - first_row + 1] = end;
            self.places.take(other);
        }
        (1..=BLOCK_ROWS).for_each(|row| starts[row] = starts[row].max(starts[row - 1]));
        (self.rows.filled, self.rows.latest) = (0, [0; 2]);
        let neighbours = arcs.iter().map(|arc| arc.1).collect();
        RowGroup { starts, neighbours, weights: arcs.iter_mut().map(|arc| std::mem::take(&mut arc.2)).collect() }
    }
}

impl Coarse {
    /// Unless it has `owned` all members of some communities and no others, a rank gets an equal share of them.
    pub fn new(job: &Job, below: &impl Level, communities: &Communities, owned: Option<Owned>) -> Result<Self, Stop> {
        let (of_vertex, limit) = (&*communities.of_vertex, communities.count);
        let first_own = owned.as_ref().map_or(0, |owned| owned.own.start as usize);
        let (starts, members) = members_by_block(job, below.own(), communities, first_own)?;
        let mut builders = job.per_thread(|| {
            let places = job.scratch(limit, u64::MAX)?;
            Ok(RowBuilder { places, batch: Vec::new(), rows: Rows::default(), members: Vec::new() })
        })?;
        let build = |builder: &mut RowBuilder, first_row: usize| {
            let block = (first_row - first_own) / BLOCK_ROWS;
            let [start, end] = [block, block + 1].map(|block| starts[block.min(starts.len() - 1)] as usize);
            let mut sorted = std::mem::take(&mut builder.members);
            sort_by_row(&members[start..end], |member| of_vertex[member as usize] as usize - first_row, &mut sorted);
            for &member in &sorted {
                let (row, arcs) =
                    (of_vertex[member as usize], below.neighbours(member).iter().zip(below.weights(member)));
                builder.add(arcs.map(|(&other, weight)| (row, of_vertex[other as usize], weight)));
            }
            builder.members = sorted;
            builder.finish(first_row)
        };
        let (mut blocks, mut held, mut bytes) = (Vec::new(), job.reserve(0)?, 0);
        let mut keep = |whole: Vec<RowGroup>| {
            bytes += whole.iter().map(|block| 12 * block.neighbours.len() + 8 * BLOCK_ROWS).sum::<usize>();
            blocks.extend(whole);
            held.resize(bytes as u64)
        };
        if let Some(Owned { own, mirrors, .. }) = owned {
            for first in (own.start as usize..own.end as usize).step_by(ROUND_BLOCKS * BLOCK_ROWS) {
                let rows = (first..own.end as usize).step_by(BLOCK_ROWS).take(ROUND_BLOCKS);
                keep(job.parallel(&mut builders, rows, build)?)?;
            }
            return Ok(Self { limit, own, mirrors, blocks, _held: held });
        }
        let blocks_each = limit.div_ceil(BLOCK_ROWS).div_ceil(job.ranks());
        let round_blocks = ROUND_BLOCKS.div_ceil(job.ranks());
        for first in (0..blocks_each).step_by(round_blocks) {
            let round = first..blocks_each.min(first + round_blocks);
            let wanted = (0..job.ranks()).flat_map(|rank| round.clone().map(move |block| rank * blocks_each + block));
            let parts = job.parallel(&mut builders, wanted.map(|block| block * BLOCK_ROWS), build)?;
            let own = job.rank() * blocks_each + first..job.rank() * blocks_each + round.end;
            keep(if job.ranks() > 1 { join_at_owners(job, &mut builders, &parts, own)? } else { parts })?;
            job.reduce(0)?;
        }
        let [start, end] = [job.rank(), job.rank() + 1].map(|rank| limit.min(rank * blocks_each * BLOCK_ROWS) as u32);
        Ok(Self { limit, own: start..end, mirrors: None, blocks, _held: held })
    }

    /// Goes on with numbers for just the vertices that this rank's rows or `others` mention, and replaces those too.
    pub fn leave_out_strangers(&mut self, job: &Job, others: &mut [u32]) -> Result<(), Stop> {
        let mut numbers = job.array::<u32>(others.len() + self.arc_count())?;
        let (mut lists, mut filled) = (vec![others], 0);
        lists.extend(self.blocks.iter_mut().map(|block| &mut block.neighbours[..]));
        for list in &lists {
            numbers[filled..][..list.len()].copy_from_slice(list);
            filled += list.len();
        }
        let mirrors = job.mirrors(self.own.len(), &mut numbers)?;
        for list in lists.into_iter().rev() {
            filled -= list.len();
            list.copy_from_slice(&numbers[filled..][..list.len()]);
        }
        (self.limit, self.own, self.mirrors) = (mirrors.limit(), mirrors.own(), Some(mirrors));
        Ok(())
    }

    /// The weight of this rank's arcs.
    pub fn weight(&self) -> f64 {
        self.blocks.iter().flat_map(|block| &block.weights).sum()
    }

    #[inline(always)]
    fn place(&self, vertex: u32) -> (&RowGroup, usize) {
        let at = (vertex - self.own.start) as usize;
        (&self.blocks[at / BLOCK_ROWS], at % BLOCK_ROWS)
    }
}

/// This rank's vertices by the block of their community, counted from the `first` one, and where those of each block start.
fn members_by_block(
    job: &Job,
    own: Range<u32>,
    communities: &Communities,
    first: usize,
) -> Result<(Array<u32>, Array<u32>), Stop> {
    let placed = own.clone().map(|vertex| (vertex, communities.of_vertex[vertex as usize]));
    let placed =
        placed.filter(|pair| pair.1 != NONE).map(|(vertex, row)| (vertex, (row as usize - first) / BLOCK_ROWS));
    let mut starts = job.array::<u32>(communities.count.div_ceil(BLOCK_ROWS) + 1)?;
    let mut members = job.array(own.len())?;
    // All threads fetch the pages, which takes longer than the loops below.
    in_pieces(job, &mut members, |_, piece| piece.fill(0))?;
    placed.clone().for_each(|(_, block)| starts[block] += 1);
    (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
    for (vertex, block) in placed.rev() {
        starts[block] -= 1;
        members[starts[block] as usize] = vertex;
    }
    Ok((starts, members))
}

/// Leaves a block's `members` in `sorted`, by their `row` in it.
fn sort_by_row(members: &[u32], row: impl Fn(u32) -> usize, sorted: &mut Vec<u32>) {
    let mut next = [0; BLOCK_ROWS + 1];
    members.iter().for_each(|&member| next[row(member) + 1] += 1);
    (1..BLOCK_ROWS).for_each(|at| next[at] += next[at - 1]);
    sorted.resize(members.len(), 0);
    for &member in members {
        let next = &mut next[row(member)];
        (sorted[*next], *next) = (member, *next + 1);
    }
}

/// Sends each rank its equal share of `parts`, and adds up those that all ranks have for this one's blocks.
fn join_at_owners(
    job: &Job,
    builders: &mut [RowBuilder],
    parts: &[RowGroup],
    own: Range<usize>,
) -> Result<Vec<RowGroup>, Stop> {
    fn send<T: bytemuck::Pod>(
        job: &Job,
        parts: &[RowGroup],
        each: usize,
        field: fn(&RowGroup) -> &Vec<T>,
    ) -> Result<Vec<Vec<T>>, Stop> {
        job.exchange(parts.chunks(each).map(|blocks| blocks.iter().flat_map(field).copied().collect()).collect())
    }
    let each = own.len();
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
    job.parallel(builders, own.zip(received), |builder, (block, parts)| {
        for (row, vertex) in (0..BLOCK_ROWS).zip((block * BLOCK_ROWS) as u32..) {
            parts.iter().for_each(|part| {
                builder.add(part.row(row).map(|arc| (vertex, part.neighbours[arc], part.weights[arc])))
            });
        }
        builder.finish(block * BLOCK_ROWS)
    })
}

impl Level for Coarse {
    const IS_WEIGHTED: bool = true;

    fn mirrors(&self) -> Option<&Mirrors> {
        self.mirrors.as_ref()
    }

    fn limit(&self) -> usize {
        self.limit
    }

    fn own(&self) -> Range<u32> {
        self.own.clone()
    }

    #[inline(always)]
    fn has_loop(&self, _: u32) -> bool {
        false
    }

    fn arc_count(&self) -> usize {
        self.blocks.iter().map(|block| block.neighbours.len()).sum()
    }

    #[inline(always)]
    fn weights(&self, vertex: u32) -> impl Iterator<Item = f64> {
        let (block, row) = self.place(vertex);
        block.weights[block.row(row)].iter().copied()
    }

    #[inline(always)]
    fn neighbours(&self, vertex: u32) -> &[u32] {
        let (block, row) = self.place(vertex);
        &block.neighbours[block.row(row)]
    }
}
