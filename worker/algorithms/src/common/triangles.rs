//! Finds each triangle of the undirected view once, and credits its three corners.
//!
//! Every edge points to its end of higher degree, so no list is longer than the root of twice the number of edges,
//! and a star costs nothing. A vertex's list travels, in bounded batches, to the ranks that own its entries; they
//! mark it, and run through those entries' own lists.

use std::ops::Range;

use gemel_engine::{Adjacency, Array, Job, Share, Stop};

/// List entries that a rank takes up in one round.
const ROUND_ENTRIES: usize = 1 << 20;
const ITEM_VERTICES: usize = 128;

// A marked vertex's cell holds these flags, and above them the credit that it has earned. Each flag has the room
// to count the cells of a run, so that adding up whole cells counts both.
const MARKED: u32 = 1;
const DOUBLE: u32 = 1 << 6;
const CREDIT_SHIFT: u32 = 12;
const RUN_CELLS: usize = DOUBLE as usize - 1;
/// An entry earns less than four times its list's length. A longer list takes a core of 34 billion edges.
const LONGEST_LIST: usize = 1 << (30 - CREDIT_SHIFT);

pub fn bytes(share: &Share) -> u64 {
    let lists = 2 * super::undirected_arcs(share) + 16 * share.vertices;
    super::adjacency_bytes(share) + lists + 12 * share.threads * share.all_vertices
}

/// For each of this rank's vertices, the total weight of the edges among its neighbours. Weights must be 1 or 2.
pub fn edges_among_neighbours(job: &Job, rows: &Adjacency) -> Result<Array<u64>, Stop> {
    let (lists, own) = (Lists::new(job, rows)?, rows.own());
    if job.reduce(own.clone().filter(|&vertex| lists.of(vertex).0.len() > LONGEST_LIST).count() as u64)? > 0 {
        return Err(Stop::unsuitable(format!("a vertex has over {LONGEST_LIST} neighbours of a higher degree")));
    }
    let mut counters =
        job.per_thread(|| Ok(Counter { cells: job.array(rows.limit())?, credits: job.array(rows.limit())? }))?;
    let mut next = own.start;
    while job.reduce(u64::from(next < own.end))? > 0 {
        let (first, mut entries) = (next, 0);
        while next < own.end && entries < ROUND_ENTRIES {
            entries += 1 + lists.of(next).0.len();
            next += 1;
        }
        let batches = (0..job.ranks())
            .map(|rank| if rank == job.rank() { Vec::new() } else { lists.pack(first..next, rows.numbers_of(rank)) });
        let received = job.exchange(batches.collect())?;
        job.parallel(&mut counters, (first..next).step_by(ITEM_VERTICES), |counter, start| {
            (start..next).take(ITEM_VERTICES).for_each(|vertex| counter.close(&lists, vertex, lists.of(vertex)));
        })?;
        let travelled: Vec<_> = received.iter().flat_map(|batch| unpack(batch)).collect();
        job.parallel(&mut counters, travelled.chunks(ITEM_VERTICES), |counter, travelled| {
            travelled.iter().for_each(|&(vertex, list)| counter.close(&lists, vertex, list));
        })?;
        job.report_progress(f64::from(next - own.start) / own.len().max(1) as f64, "");
        job.end_step((next - first).into(), (entries - (next - first) as usize) as u64)?;
    }
    let mut credits = counters.swap_remove(0).credits;
    for counter in counters {
        credits.iter_mut().zip(counter.credits.iter()).for_each(|(credit, more)| *credit += more);
    }
    job.merge(&mut credits, |a, b| a + b)?;
    let mut own_credits = job.array(own.len())?;
    own_credits.copy_from_slice(&credits[own.start as usize..own.end as usize]);
    Ok(own_credits)
}

/// A vertex's higher neighbours, and how many of them, at the front, lie over an edge of weight 1.
type List<'a> = (&'a [u32], usize);

struct Lists {
    own: Range<u32>,
    /// For each vertex, where its entries start and where those of weight 2 do.
    starts: Array<[u64; 2]>,
    entries: Array<u32>,
}

impl Lists {
    fn new(job: &Job, rows: &Adjacency) -> Result<Self, Stop> {
        let (own, pieces, mut threads) = (rows.own(), rows.pieces(job), job.per_thread(|| Ok(Vec::new()))?);
        let mut degrees = job.array::<u32>(rows.limit())?;
        own.clone().for_each(|vertex| degrees[vertex as usize] = rows.row(vertex).len() as u32);
        job.share(&mut degrees, own.clone())?;
        let height = |vertex: u32| u64::from(degrees[vertex as usize]) << 32 | u64::from(!vertex);
        let counts = job.parallel(&mut threads, pieces.iter().cloned(), |_, piece| {
            piece
                .map(|vertex| rows.row(vertex).iter().filter(|&&other| height(other) > height(vertex)).count())
                .sum::<usize>()
        })?;

        let (mut starts, mut entries) = (job.array(own.len() + 1)?, job.array(counts.iter().sum())?);
        starts[own.len()] = [entries.len() as u64; 2];
        let (mut free_starts, mut free_entries, mut offset) = (&mut *starts, &mut *entries, 0);
        let parts = pieces.into_iter().zip(counts).filter_map(|(piece, count)| {
            offset += count;
            Some((
                free_starts.split_off_mut(..piece.len())?,
                piece,
                free_entries.split_off_mut(..count)?,
                offset - count,
            ))
        });
        job.parallel(&mut threads, parts, |doubles, (starts, piece, entries, offset)| {
            let mut filled = 0;
            for (vertex, start) in piece.zip(starts) {
                start[0] = (offset + filled) as u64;
                for (other, weight) in rows.weighted_row(vertex) {
                    let higher = height(other) > height(vertex);
                    if weight > 1.0 {
                        doubles.extend(higher.then_some(other));
                    } else if let Some(entry) = entries.get_mut(filled) {
                        *entry = other;
                        filled += usize::from(higher);
                    }
                }
                start[1] = (offset + filled) as u64;
                entries[filled..][..doubles.len()].copy_from_slice(doubles);
                filled += doubles.len();
                doubles.clear();
            }
        })?;
        Ok(Self { own, starts, entries })
    }

    #[inline(always)]
    fn of(&self, vertex: u32) -> List<'_> {
        let at = (vertex - self.own.start) as usize;
        let ([start, doubles], end) = (self.starts[at], self.starts[at + 1][0]);
        (&self.entries[start as usize..end as usize], (doubles - start) as usize)
    }

    /// The lists of `vertices` that could close a triangle through one of `receivers`.
    fn pack(&self, vertices: Range<u32>, receivers: Range<u32>) -> Vec<u32> {
        let mut batch = Vec::new();
        for (vertex, (entries, singles)) in vertices.map(|vertex| (vertex, self.of(vertex))) {
            if entries.len() > 1 && entries.iter().any(|entry| receivers.contains(entry)) {
                batch.extend([vertex, entries.len() as u32, singles as u32]);
                batch.extend(entries);
            }
        }
        batch
    }
}

fn unpack(mut batch: &[u32]) -> impl Iterator<Item = (u32, List<'_>)> {
    std::iter::from_fn(move || {
        let (&[vertex, length, singles], rest) = batch.split_first_chunk()?;
        let entries;
        (entries, batch) = rest.split_at(length as usize);
        Some((vertex, (entries, singles as usize)))
    })
}

struct Counter {
    cells: Array<u32>,
    credits: Array<u64>,
}

impl Counter {
    /// Credits the triangles whose lowest corner is `low`, and whose middle one this rank owns.
    fn close(&mut self, lists: &Lists, low: u32, (entries, singles): List) {
        if entries.len() < 2 {
            return;
        }
        let (cells, credits) = (&mut *self.cells, &mut *self.credits);
        for (at, &entry) in entries.iter().enumerate() {
            cells[entry as usize] = if at < singles { MARKED } else { MARKED | DOUBLE };
            if let Some(start) = lists.starts.get(entry.wrapping_sub(lists.own.start) as usize) {
                lists.entries.prefetch(start[0] as usize);
                lists.entries.prefetch(start[0] as usize + 16);
            }
        }
        let mut low_credit = 0;
        for (at, &middle) in entries.iter().enumerate().filter(|(_, middle)| lists.own.contains(middle)) {
            let ((highs, singles_of_middle), weight) = (lists.of(middle), if at < singles { 1 } else { 2 });
            // Every cell on the way is credited, to spare a branch: an unmarked one is never read.
            let mut run = |highs: &[u32]| {
                highs.chunks(RUN_CELLS).fold([0u32; 2], |[closed, doubles], highs| {
                    let sum = highs.iter().fold(0u32, |sum, &high| {
                        let cell = cells[high as usize];
                        cells[high as usize] = cell.wrapping_add(weight << CREDIT_SHIFT);
                        sum.wrapping_add(cell)
                    });
                    [closed + sum % DOUBLE, doubles + sum / DOUBLE % DOUBLE]
                })
            };
            let ([single, heavy], [double, more_heavy]) =
                (run(&highs[..singles_of_middle]), run(&highs[singles_of_middle..]));
            low_credit += u64::from(single + 2 * double);
            let credit = single + double + heavy + more_heavy;
            cells[middle as usize] += credit << CREDIT_SHIFT;
        }
        credits[low as usize] += low_credit;
        for &entry in entries {
            let credit = std::mem::take(&mut cells[entry as usize]) >> CREDIT_SHIFT;
            if credit > 0 {
                credits[entry as usize] += u64::from(credit);
            }
        }
    }
}
