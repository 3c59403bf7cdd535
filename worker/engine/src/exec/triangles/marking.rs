//! Triangles by marks. A vertex's list of higher neighbours travels, in bounded batches, to the ranks that own its
//! entries; they mark it, and run through those entries' own lists.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_utils::CachePadded;

use super::oriented::{HigherNeighbours, Oriented, unpack_lists};
use crate::base::{Pages, Stop, in_eights};
use crate::exec::adjacency::Adjacency;
use crate::exec::context::Context;
use crate::partition::Global;
use crate::plan::Method;
use crate::storage::Column;

/// The arcs of the vertices that a rank takes up in one round.
const ROUND_ARCS: usize = 1 << 22;
const ITEM_VERTICES: usize = 128;

// A marked vertex's cell holds these flags, and above them the credit that it has earned. Each flag has the room
// to count the cells of a run, so that adding up whole cells counts both.
const MARKED: u32 = 1;
const DOUBLE: u32 = 1 << 6;
const CREDIT_SHIFT: u32 = 12;
const RUN_CELLS: usize = DOUBLE as usize - 8;
/// An entry earns less than four times its list's length. A longer list takes a core of 34 billion edges.
const LONGEST_LIST: usize = 1 << (30 - CREDIT_SHIFT);

pub(crate) fn triangles_by_marking(cx: &Context, rows: &Adjacency) -> Result<Column<u64>, Stop> {
    let (session, lists, own) = (cx.session, Oriented::new(cx, rows)?, rows.own());
    let is_too_long = |vertex: u32| lists.of(vertex).0.len() > LONGEST_LIST;
    if cx.graph.statistics.greatest_degree > LONGEST_LIST as u64 && session.any(own.clone().any(is_too_long))? {
        return Err(Stop::unsuitable(format!("a vertex has over {LONGEST_LIST} neighbours of a higher degree")));
    }
    let counter = |_| {
        Ok(Counter {
            cells: session.zeroed(rows.limit())?,
            credits: session.zeroed(rows.limit())?,
            has_doubles: rows.is_weighted(),
        }
        .into())
    };
    let mut counters: Vec<CachePadded<Counter>> = (0..session.threads()).map(counter).collect::<Result<_, Stop>>()?;
    let (mut next, arcs_before) = (own.start, |vertex: u32| rows.rows().arcs_before(Global(vertex - own.start)));
    while session.any(next < own.end)? {
        let first = next;
        while next < own.end && arcs_before(next) - arcs_before(first) < ROUND_ARCS {
            next = own.end.min(next.saturating_add(64));
        }
        let batches = (0..session.workers()).map(|rank| {
            if rank == session.rank() { Vec::new() } else { lists.pack(first..next, rows.numbers_of(rank)) }
        });
        let received = session.exchange_items(batches.collect())?;
        let items = (next - first).div_ceil(ITEM_VERTICES as u32) as usize;
        let entries = AtomicU64::new(0);
        session.parallel_with(items, &mut counters, |counter, item| {
            let vertices = (first + (item * ITEM_VERTICES) as u32..next).take(ITEM_VERTICES);
            let lengths = vertices
                .map(|vertex| (vertex, lists.of(vertex)))
                .inspect(|&(vertex, list)| counter.close(&lists, vertex, list));
            entries.fetch_add(lengths.map(|(_, list)| list.0.len() as u64).sum(), Relaxed);
        })?;
        let travelled: Vec<_> = received.iter().flat_map(|batch| unpack_lists(batch)).collect();
        session.map_with(&mut counters, travelled.chunks(ITEM_VERTICES), |counter, travelled| {
            travelled.iter().for_each(|&(vertex, list)| counter.close(&lists, vertex, list));
        })?;
        session.control.progress(f64::from(next - own.start) / own.len().max(1) as f64, "");
        let [vertices, entries] = session.sums([(next - first).into(), entries.into_inner()])?;
        session.report_step(Method::MarkRows, vertices, entries);
    }
    let mut credits = counters.swap_remove(0).into_inner().credits;
    session.map_pieces(&mut credits, |first, credits| {
        for counter in &counters {
            credits.iter_mut().zip(&counter.credits[first..]).for_each(|(credit, more)| *credit += more);
        }
    })?;
    session.all_reduce_array(&mut credits, |a, b| a + b)?;
    if session.workers() > 1 {
        credits = Pages::copy_of(session.budget(), &credits[own.start as usize..own.end as usize])?;
    }
    credits.truncate(own.len());
    Ok(Column::of(credits))
}

struct Counter {
    cells: Pages<u32>,
    credits: Pages<u64>,
    has_doubles: bool,
}

impl Counter {
    /// Credits the triangles whose lowest corner is `low`, and whose middle one this rank owns.
    #[inline(always)]
    fn close(&mut self, lists: &Oriented, low: u32, list: HigherNeighbours) {
        match (list.0.len(), self.has_doubles) {
            (0 | 1, _) => {}
            (_, true) => self.mark_and_look_up::<true>(lists, low, list),
            (_, false) => self.mark_and_look_up::<false>(lists, low, list),
        }
    }

    fn mark_and_look_up<const DOUBLES: bool>(
        &mut self,
        lists: &Oriented,
        low: u32,
        (entries, singles): HigherNeighbours,
    ) {
        let (cells, credits) = (&mut *self.cells, &mut *self.credits);
        for (at, &entry) in entries.iter().enumerate() {
            cells[entry as usize] = if !DOUBLES || at < singles { MARKED } else { MARKED | DOUBLE };
            lists.prefetch(entry);
        }
        let mut low_credit = 0;
        for (at, &middle) in entries.iter().enumerate().filter(|(_, middle)| lists.own.contains(middle)) {
            let ((highs, singles_of_middle), weight) = (lists.of(middle), if !DOUBLES || at < singles { 1 } else { 2 });
            let [single, heavy] = look_up(cells, &highs[..singles_of_middle], weight);
            let [double, more_heavy] =
                if DOUBLES { look_up(cells, &highs[singles_of_middle..], weight) } else { [0; 2] };
            low_credit += u64::from(single + 2 * double);
            let credit = single + double + heavy + more_heavy;
            cells[middle as usize] += credit << CREDIT_SHIFT;
        }
        credits[low as usize] += low_credit;
        let has_closed = low_credit > 0;
        for &entry in entries {
            let credit = std::mem::take(&mut cells[entry as usize]) >> CREDIT_SHIFT;
            if has_closed {
                credits[entry as usize] += u64::from(credit);
            }
        }
    }
}

/// The numbers of `highs` that are marked, and marked as double. Each is credited with `weight`: even one that is not
/// marked, which spares a branch, as its cell is never read.
#[inline(always)]
fn look_up(cells: &mut [u32], mut highs: &[u32], weight: u32) -> [u32; 2] {
    let mut counts = [0; 2];
    loop {
        let (run, mut sum) = (highs.split_off(..highs.len().min(RUN_CELLS)).unwrap_or_default(), 0u32);
        in_eights(
            run,
            #[inline(always)]
            |high| {
                let cell = cells[high as usize];
                cells[high as usize] = cell.wrapping_add(weight << CREDIT_SHIFT);
                sum = sum.wrapping_add(cell);
            },
        );
        counts = [counts[0] + sum % DOUBLE, counts[1] + sum / DOUBLE % DOUBLE];
        if highs.is_empty() {
            return counts;
        }
    }
}
