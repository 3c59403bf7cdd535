//! Triangles by marks. A vertex's list of higher neighbours travels, in bounded batches, to the ranks that own its
//! entries; they mark it, and run through those entries' own lists.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_utils::CachePadded;
use foldhash::HashMap;

use super::oriented::{HigherNeighbours, Oriented, higher_lists, renumber_lists, unpack_lists};
use crate::base::{Bitmap, Pages, Stop, atomic_u64, has, in_eights};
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
    let kept = higher_lists(cx, rows)?;
    let (session, lists, own) = (cx.session, Oriented::new(rows, &kept), rows.own());
    let is_too_long = |vertex: u32| lists.of(vertex).0.len() > LONGEST_LIST;
    if cx.graph.statistics.greatest_degree > LONGEST_LIST as u64 && session.any(own.clone().any(is_too_long))? {
        return Err(Stop::unsuitable(format!("a vertex has over {LONGEST_LIST} neighbours of a higher degree")));
    }
    let (has_arrays, has_doubles) = (cx.planner.has_array_for_each_thread(), rows.is_weighted());
    let mut credits = session.zeroed::<u64>(if has_arrays { 0 } else { rows.limit() })?;
    let shared = atomic_u64(&mut credits);
    let counter = |_| {
        Ok(CachePadded::new(match has_arrays {
            true => Counter::Cells(Cells {
                cells: session.zeroed(rows.limit())?,
                credits: session.zeroed(rows.limit())?,
                has_doubles,
            }),
            false => Counter::Bits(Bits {
                marks: Bitmap::empty(session.budget(), rows.limit())?,
                earned: HashMap::default(),
                credits: shared,
            }),
        }))
    };
    let mut counters: Vec<CachePadded<Counter>> = (0..session.threads()).map(counter).collect::<Result<_, Stop>>()?;
    let of_fleet = rows.mirrors().numbers_of_fleet(cx)?;
    let (mut next, arcs_before) = (own.start, |vertex: u32| rows.rows().arcs_before(Global(vertex - own.start)));
    while session.any(next < own.end)? {
        let first = next;
        while next < own.end && arcs_before(next) - arcs_before(first) < ROUND_ARCS {
            next = own.end.min(next.saturating_add(64));
        }
        let batches = (0..session.workers()).map(|rank| {
            if rank == session.rank() { Vec::new() } else { lists.pack(first..next, rows.numbers_of(rank), &of_fleet) }
        });
        let mut received = session.exchange_items(batches.collect())?;
        if !rows.mirrors().is_whole() {
            session.map(&mut received, |batch| *batch = renumber_lists(batch, rows.mirrors()))?;
        }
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
    let own_credits = |counter: CachePadded<Counter>| match counter.into_inner() {
        Counter::Cells(cells) => Some(cells.credits),
        Counter::Bits(_) => None,
    };
    let mut arrays: Vec<_> = counters.into_iter().filter_map(own_credits).collect();
    let mut credits = arrays.pop().unwrap_or(credits);
    session.map_pieces(&mut credits, |first, credits| {
        arrays
            .iter()
            .for_each(|more| credits.iter_mut().zip(&more[first..]).for_each(|(credit, more)| *credit += more));
    })?;
    rows.mirrors().merge(cx, &mut credits, |a, b| a + b)?;
    if session.workers() > 1 {
        credits = Pages::copy_of(session.budget(), &credits[own.start as usize..own.end as usize])?;
    }
    credits.truncate(own.len());
    Ok(Column::of(credits))
}

enum Counter<'a> {
    Cells(Cells),
    Bits(Bits<'a>),
}

impl Counter<'_> {
    /// Credits the triangles whose lowest corner is `low`, and whose middle one this rank owns.
    #[inline(always)]
    fn close(&mut self, lists: &Oriented, low: u32, list: HigherNeighbours) {
        match self {
            _ if list.0.len() < 2 => {}
            Self::Cells(cells) if cells.has_doubles => cells.mark_and_look_up::<true>(lists, low, list),
            Self::Cells(cells) => cells.mark_and_look_up::<false>(lists, low, list),
            Self::Bits(bits) => bits.mark_and_look_up(lists, low, list),
        }
    }
}

/// For many threads, each of which has only a bit for every vertex.
struct Bits<'a> {
    marks: Bitmap,
    /// For each marked vertex, the weight of its edge from the lowest corner, and its credit.
    earned: HashMap<u32, [u64; 2]>,
    credits: &'a [AtomicU64],
}

impl Bits<'_> {
    fn mark_and_look_up(&mut self, lists: &Oriented, low: u32, list: HigherNeighbours) {
        let weighted =
            |(entries, singles): HigherNeighbours<'_>, at: usize| (entries[at], 1 + u64::from(at >= singles));
        for (entry, weight) in (0..list.0.len()).map(|at| weighted(list, at)) {
            self.marks.insert(entry);
            self.earned.insert(entry, [weight, 0]);
        }
        let mut low_credit = 0;
        for (middle, weight) in
            (0..list.0.len()).map(|at| weighted(list, at)).filter(|(middle, _)| lists.own.contains(middle))
        {
            let (highs, mut credit) = (lists.of(middle), 0);
            for (high, far_weight) in
                (0..highs.0.len()).filter(|&at| has(&self.marks, highs.0[at])).map(|at| weighted(highs, at))
            {
                let [near_weight, earned] = self.earned.entry(high).or_default();
                (low_credit, credit, *earned) = (low_credit + far_weight, credit + *near_weight, *earned + weight);
            }
            self.earned.entry(middle).or_default()[1] += credit;
        }
        self.credits[low as usize].fetch_add(low_credit, Relaxed);
        for &entry in list.0 {
            self.marks.remove(entry);
            if let Some([_, credit]) = self.earned.remove(&entry).filter(|earned| earned[1] > 0) {
                self.credits[entry as usize].fetch_add(credit, Relaxed);
            }
        }
    }
}

/// For few threads, each of which has arrays of its own.
struct Cells {
    cells: Pages<u32>,
    credits: Pages<u64>,
    has_doubles: bool,
}

impl Cells {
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
        let middles = entries[lists.first_middle..].iter().zip(lists.first_middle..);
        for (&middle, at) in middles.filter(|(middle, _)| lists.own.contains(middle)) {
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
