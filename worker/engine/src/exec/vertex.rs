//! The vertex that a closure is called for.

use crate::base::{Ordinal, View, has};
use crate::graph::Topology;
use crate::partition::Local;

/// The vertex that a closure is called for.
#[derive(Clone, Copy)]
pub struct Vertex<'a> {
    local: Local,
    arrays: &'a VertexArrays<'a>,
}

/// The graph's arrays, one pointer away.
#[derive(Clone, Copy)]
pub(crate) struct VertexArrays<'a> {
    out: &'a [u32],
    into: &'a [u32],
    loops: &'a [u64],
    directed: bool,
    /// Empty where local numbers follow id order.
    ordinals: &'a [u32],
    first_ordinal: u32,
}

impl<'a> VertexArrays<'a> {
    /// For a graph on disk they have no degrees.
    pub fn of(graph: &'a Topology) -> Self {
        let (Some(out), Some(into)) = (graph.sides.first(), graph.sides.last()) else {
            return Self::of_range(graph, 0, [&[]; 2], &[]);
        };
        Self::of_range(graph, 0, [&out.degrees, &into.degrees], &out.loops)
    }

    /// With the local vertex `first`, a multiple of 64, as number 0. The degrees start there too.
    pub fn of_range(graph: &'a Topology, first: usize, [out, into]: [&'a [u32]; 2], loops: &'a [u64]) -> Self {
        let ordinals = graph.vertices.permutation.as_ref().map_or(&[][..], |order| &order.ordinals[first..]);
        let (directed, first_ordinal) = (graph.info.directed, graph.vertices.first_ordinal() + first as u32);
        Self { out, into, loops: &loops[first / 64..], directed, ordinals, first_ordinal }
    }

    /// The `len` vertices from `first`, a multiple of 64, counted from 0.
    #[inline(always)]
    pub fn window(&self, first: usize, len: usize) -> Self {
        Self {
            out: &self.out[first..][..len],
            into: &self.into[first..][..len],
            loops: &self.loops[first / 64..],
            ordinals: self.ordinals.get(first..).unwrap_or_default(),
            first_ordinal: self.first_ordinal + first as u32,
            directed: self.directed,
        }
    }

    #[inline(always)]
    pub fn vertex(&self, local: Local) -> Vertex<'_> {
        Vertex { local, arrays: self }
    }

    /// The number of `locals`, and of their arcs out and in.
    #[inline]
    pub fn measure(&self, locals: &[Local]) -> [u64; 3] {
        let sum = |degrees: &[u32]| {
            locals.iter().map(|&local| degrees.get(local.index()).map_or(0, |&degree| u64::from(degree))).sum()
        };
        let out = sum(self.out);
        [locals.len() as u64, out, if self.directed { sum(self.into) } else { out }]
    }
}

impl Vertex<'_> {
    /// Its place in id order.
    #[inline(always)]
    pub fn ordinal(self) -> Ordinal {
        self.arrays.ordinals.get(self.local.index()).copied().unwrap_or(self.arrays.first_ordinal + self.local.0)
    }

    /// Whether it has an edge to itself.
    #[inline(always)]
    pub fn has_loop(self) -> bool {
        has(self.arrays.loops, self.local)
    }

    /// The number of its arcs in `view`. A loop is one arc out and one in.
    #[inline(always)]
    pub fn degree(self, view: View) -> u32 {
        let (out, into) = (|| self.arrays.out[self.local.index()], || self.arrays.into[self.local.index()]);
        match view {
            View::In => into(),
            View::Both if self.arrays.directed => out().saturating_add(into()),
            _ => out(),
        }
    }
}
