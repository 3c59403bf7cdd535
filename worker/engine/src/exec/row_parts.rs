//! The resident rows as they are: for every vertex of the graph, those of its neighbours that this rank owns.

use std::ops::Range;

use super::context::Context;
use super::mirrors::Mirrors;
use crate::base::{Ordinal, Stop, View, has};
use crate::graph::{Side, Vertices};
use crate::partition::{Global, Local};
use crate::storage::Column;

/// This rank's part of every vertex's row. A row is asked for by its vertex's number, and lists *places*: the numbers of
/// this rank's vertices, less the first of those. The ranks' parts add up to the whole row, and nothing is copied.
#[derive(Clone, Copy)]
pub struct RowParts<'a> {
    vertices: &'a Vertices,
    side: &'a Side,
}

impl<'a> RowParts<'a> {
    pub(crate) fn new(cx: &Context<'a>, view: View) -> Result<Self, Stop> {
        cx.require_memory()?;
        match cx.graph.sides(view) {
            [side] => Ok(Self { vertices: &cx.graph.vertices, side }),
            _ => Err(Stop::internal("the rows of both directions are those of the undirected view")),
        }
    }

    /// The numbers of this rank's vertices.
    pub fn own(&self) -> Range<u32> {
        self.vertices.chunks.globals(self.vertices.chunks.rank())
    }

    /// A bound on all numbers.
    pub fn limit(&self) -> usize {
        self.vertices.chunks.limit()
    }

    /// The rank that owns a vertex.
    #[inline]
    pub fn owner(&self, number: u32) -> usize {
        self.vertices.chunks.owner(Global(number))
    }

    /// Whether one of this rank's own vertices has a neighbour on `rank`.
    #[inline]
    pub fn has_neighbour_on(&self, number: u32, rank: usize) -> bool {
        has(self.side.present_on(&self.vertices.chunks, rank), number - self.own().start)
    }

    /// Numbers that may leave out the other ranks' vertices whose part is empty. All ranks must call it together.
    pub fn mirrors(&self, job: &Context) -> Result<Mirrors, Stop> {
        Mirrors::of_rows(job, &self.side.rows)
    }

    /// The number of arcs in all of this rank's parts.
    pub fn arc_count(&self) -> usize {
        self.side.rows.len()
    }

    /// Where a vertex's arcs lie among those.
    #[inline(always)]
    pub fn arcs(&self, number: u32) -> Range<usize> {
        self.side.rows.arcs(Global(number))
    }

    /// The places that a vertex's arcs lead to, ascending.
    #[inline(always)]
    pub fn row(&self, number: u32) -> &'a [u32] {
        bytemuck::cast_slice(self.side.rows.row(Global(number)))
    }

    /// The weight of an arc.
    #[inline(always)]
    pub fn weight(&self, arc: usize) -> f64 {
        self.side.rows.weights.get(arc)
    }

    /// The ordinal of the vertex at a place.
    #[inline(always)]
    pub fn ordinal(&self, place: u32) -> Ordinal {
        self.vertices.ordinal(Local(place))
    }

    /// The length of its whole row, without a loop.
    #[inline(always)]
    pub fn other_neighbours(&self, place: u32) -> u32 {
        self.side.degrees[Local(place)] - u32::from(has(&self.side.loops, Local(place)))
    }
}

/// Collective: the numbers of some vertices.
pub(crate) fn numbers_of(cx: &Context, ordinals: &[Ordinal]) -> Result<Vec<u32>, Stop> {
    let vertices = &cx.graph.vertices;
    let number = |&ordinal: &Ordinal| match vertices.owns(ordinal) {
        true => (vertices.chunks.start() + vertices.local(ordinal)).0,
        false => 0,
    };
    let mut numbers: Vec<u32> = ordinals.iter().map(number).collect();
    cx.session.all_reduce_array(&mut numbers, u32::max).map(|()| numbers)
}

/// Collective: the values of some vertices.
pub(crate) fn values_of<T: bytemuck::Pod + Send + Sync>(
    cx: &Context,
    column: &Column<T>,
    ordinals: &[Ordinal],
) -> Result<Vec<T>, Stop> {
    let vertices = &cx.graph.vertices;
    let own = (0u32..).zip(ordinals).filter(|(_, ordinal)| vertices.owns(**ordinal));
    let (positions, locals): (Vec<u32>, Vec<Local>) = own.map(|(at, &ordinal)| (at, vertices.local(ordinal))).unzip();
    let (positions, found) = (cx.session.gather_items(&positions)?, cx.session.gather_items(&column.gather(&locals)?)?);
    if positions.len() < ordinals.len() {
        return Err(Stop::internal("a value was asked for by an ordinal that no vertex has"));
    }
    let mut values = found.clone();
    positions.into_iter().zip(found).for_each(|(at, value)| values[at as usize] = value);
    Ok(values)
}
