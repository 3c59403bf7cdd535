//! Each of a rank's vertices with all of its neighbours.

use std::ops::Range;

use super::context::Context;
use super::mirrors::Mirrors;
use crate::base::{Ordinal, Pages, Stop, Weights, Width, counts_to_starts, has, members_within};
use crate::graph::{Csr, RowLengths, Side, Vertices};
use crate::partition::{Global, Local};
use crate::runtime::{bytes_of, items_of};

/// The whole rows of this rank's vertices: for each, the numbers of the vertices that its arcs lead to.
pub struct Adjacency<'a> {
    vertices: &'a Vertices,
    mirrors: Mirrors,
    /// The first of this rank's numbers.
    start: u32,
    /// The resident rows, which are whole on a rank that is alone.
    resident: &'a Csr,
    /// The other way round: its rows count from `start`, and its neighbours are numbers.
    gathered: Option<Csr>,
    loops: &'a [u64],
    weighted: bool,
}

impl Adjacency<'_> {
    pub(crate) fn is_weighted(&self) -> bool {
        self.weighted
    }

    #[inline(always)]
    pub(crate) fn rows(&self) -> &Csr {
        self.gathered.as_ref().unwrap_or(self.resident)
    }

    #[inline(always)]
    fn row_of(&self, number: u32) -> Global {
        Global(number - self.start)
    }

    /// The numbers of this rank's vertices.
    pub fn own(&self) -> Range<u32> {
        self.mirrors.own()
    }

    /// The numbers of any rank's vertices.
    pub fn numbers_of(&self, rank: usize) -> Range<u32> {
        self.mirrors.numbers_of(rank)
    }

    /// A bound on all numbers: the length of an array with a place for each vertex.
    pub fn limit(&self) -> usize {
        self.mirrors.limit()
    }

    /// The way between the arrays that the ranks keep by these numbers.
    pub fn mirrors(&self) -> &Mirrors {
        &self.mirrors
    }

    /// The ordinal of one of this rank's vertices.
    #[inline]
    pub fn ordinal(&self, number: u32) -> Ordinal {
        self.vertices.ordinal(Local(number - self.start))
    }

    /// The neighbours of one of this rank's vertices, ascending. With a loop it is among them.
    #[inline(always)]
    pub fn row(&self, number: u32) -> &[u32] {
        bytemuck::cast_slice(self.rows().row(self.row_of(number)))
    }

    /// Whether one of this rank's vertices has a loop.
    #[inline(always)]
    pub fn has_loop(&self, number: u32) -> bool {
        has(self.loops, self.row_of(number))
    }

    /// The number of arcs in all of this rank's rows.
    pub fn arc_count(&self) -> usize {
        self.rows().len()
    }

    /// The neighbours of one of this rank's vertices, each with the arc's weight, or with 1 if none were asked for.
    #[inline(always)]
    pub fn weighted_row(&self, number: u32) -> impl Iterator<Item = (u32, f64)> + Clone {
        let (rows, arcs) = (self.rows(), self.rows().arcs(self.row_of(number)));
        let (width, bytes) = (if self.weighted { rows.weights.width } else { Width::Unit }, &*rows.weights.bytes);
        rows.neighbours[arcs.clone()]
            .iter()
            .zip(arcs)
            .map(move |(&neighbour, arc)| (neighbour.0, width.read(bytes, arc)))
    }

    /// Cuts this rank's numbers into ranges that each make one item of parallel work.
    pub fn pieces(&self, job: &Context) -> Vec<Range<u32>> {
        let (tuning, own) = (job.session.tuning(), self.own());
        let words = self.rows().cut_words(0..own.len().div_ceil(64), tuning.piece_arcs, tuning.piece_vertices);
        words
            .into_iter()
            .map(|words| own.start + 64 * words.start as u32..own.end.min(own.start + 64 * words.end as u32))
            .collect()
    }
}

/// Collective. If `compact`, the numbers may leave out the vertices that this rank's rows do not mention.
pub(crate) fn whole_rows<'a>(cx: &Context<'a>, weighted: bool, compact: bool) -> Result<Adjacency<'a>, Stop> {
    cx.require_memory()?;
    let mirrors = if compact { Mirrors::of_neighbours(cx)? } else { Mirrors::of_all(cx) };
    let (side, vertices) = (&cx.graph.sides[0], &*cx.graph.vertices);
    let width = if weighted { side.rows.weights.width } else { Width::Unit };
    let gathered = (cx.session.workers() > 1).then(|| gather_rows(cx, side, width, &mirrors)).transpose()?;
    Ok(Adjacency {
        vertices,
        start: mirrors.own().start,
        mirrors,
        resident: &side.rows,
        gathered,
        loops: &side.loops,
        weighted,
    })
}

/// Collective. In each round every rank asks all for their parts of a bounded range of its rows.
fn gather_rows<'a>(cx: &Context<'a>, side: &Side, own_width: Width, mirrors: &Mirrors) -> Result<Csr, Stop> {
    let (session, chunks, rows) = (cx.session, cx.graph.chunks(), &side.rows);
    let width = Width::ALL[session.all_reduce(own_width as usize, usize::max)?];
    let count: usize = side.degrees.iter().map(|&degree| degree as usize).sum();
    let mut neighbours = Pages::with_capacity(session.budget(), count + Csr::SPARE)?;
    let mut weights = Weights::zeroed(session.budget(), width, count)?;
    let (out, mut filled, mut next) = (neighbours.grow(count)?, 0, 0);
    loop {
        let (first, mut cost) = (next, 0);
        while next < chunks.len() && cost < session.tuning().batch_items {
            cost += side.degrees[next] as usize + 1;
            next += 1;
        }
        let asked = session.gather_values([first, next].map(|local| chunks.start() + Local(local as u32)))?;
        if asked.iter().all(|[start, end]| start == end) {
            break;
        }
        let arcs = |&[start, end]: &[Global; 2]| rows.arcs_before(start)..rows.arcs_before(end);
        // An owner knows which of its rows are empty here.
        let lengths = |&[start, end]: &[Global; 2]| rows.lengths_of_present(start.0..end.0).collect();
        let lengths = session.exchange_items(asked.iter().map(lengths).collect())?;
        let locals = session.exchange(asked.iter().map(|range| bytes_of(&rows.neighbours[arcs(range)])).collect())?;
        let locals: Vec<_> = locals.iter().map(|payload| items_of::<u32>(payload)).collect();
        let values = |range| if width == Width::Unit { Vec::new() } else { rows.weights.range(arcs(range)).collect() };
        let values = session.exchange_items(asked.iter().map(values).collect())?;

        let mut places: Vec<usize> = side.degrees[first..next].iter().map(|&degree| degree as usize).collect();
        filled = counts_to_starts(&mut places, filled);
        for (from, lengths) in lengths.iter().enumerate() {
            let (mut arcs, start) = (locals[from].iter().enumerate(), chunks.start_of(from).0);
            for (row, &length) in members_within(side.present_on(chunks, from), first as u32..next as u32).zip(lengths)
            {
                let place = &mut places[row as usize - first];
                for (arc, local) in arcs.by_ref().take(length as usize) {
                    out[*place] = Local(start + local);
                    width.write(&mut weights.bytes, *place, values[from].get(arc).copied().unwrap_or(1.0));
                    *place += 1;
                }
            }
        }
    }
    mirrors.renumber(cx, bytemuck::cast_slice_mut(out))?;
    Csr::new(session.budget(), vec![RowLengths::of(session.budget(), &side.degrees)?], neighbours, weights)
}
