//! The graph at one level of coarsening.

use std::hint::select_unpredictable;
use std::ops::Range;

use gemel_engine::{Adjacency, Array, Job, Mirrors, Stop};

use crate::common::parallel::in_pieces;

/// One rank's rows of the graph or of a coarsening of it.
pub trait Level: Sync {
    const IS_WEIGHTED: bool;

    /// Set where this rank knows only its own vertices and their neighbours.
    fn mirrors(&self) -> Option<&Mirrors>;
    /// A bound on the numbers of the vertices that it knows.
    fn limit(&self) -> usize;
    fn own(&self) -> Range<u32>;
    fn arc_count(&self) -> usize;
    /// A row that has one ascends.
    fn has_loop(&self, vertex: u32) -> bool;
    fn neighbours(&self, vertex: u32) -> &[u32];
    /// Begins with the weights of the arcs to those.
    fn weights(&self, vertex: u32) -> impl Iterator<Item = f64>;

    /// The weight of the arcs whose far end is in `home` by `communities`, and that of the others.
    #[inline(always)]
    fn weight_by(&self, vertex: u32, communities: &[u32], home: u32) -> [f64; 2] {
        if !Self::IS_WEIGHTED {
            let within: u32 = communities.iter().map(|&community| u32::from(community == home)).sum();
            return [within.into(), (communities.len() as u32 - within).into()];
        }
        communities.iter().zip(self.weights(vertex)).fold([0.0; 2], |[within, beyond], (&community, weight)| {
            let part = f64::from_bits(select_unpredictable(community == home, weight.to_bits(), 0));
            [within + part, beyond + (weight - part)]
        })
    }
}

/// The graph itself. Unless it is `WEIGHTED`, every edge weighs 1.
pub struct Finest<'a, const WEIGHTED: bool>(pub &'a Adjacency<'a>);

impl<const WEIGHTED: bool> Level for Finest<'_, WEIGHTED> {
    const IS_WEIGHTED: bool = WEIGHTED;

    fn mirrors(&self) -> Option<&Mirrors> {
        Some(self.0.mirrors()).filter(|mirrors| !mirrors.is_whole())
    }

    fn limit(&self) -> usize {
        self.0.limit()
    }

    fn own(&self) -> Range<u32> {
        self.0.own()
    }

    fn arc_count(&self) -> usize {
        self.0.arc_count()
    }

    #[inline(always)]
    fn has_loop(&self, vertex: u32) -> bool {
        self.0.has_loop(vertex)
    }

    #[inline(always)]
    fn neighbours(&self, vertex: u32) -> &[u32] {
        self.0.row(vertex)
    }

    #[inline(always)]
    fn weights(&self, vertex: u32) -> impl Iterator<Item = f64> {
        self.0.weighted_row(vertex).map(|arc| if WEIGHTED { arc.1 } else { 1.0 })
    }
}

/// Whether a level has more `vertices` than a rank's share of the graph, so that no rank should know them all.
pub fn exceeds_a_share(job: &Job, vertices: usize) -> bool {
    vertices as u64 > job.vertex_count() / job.ranks() as u64
}

/// The weighted degree of every vertex that this rank knows, and the sum of all. A loop counts twice.
pub fn degrees<const WEIGHTED: bool>(job: &Job, level: &Finest<WEIGHTED>) -> Result<(Array<f64>, f64), Stop> {
    let (mut degrees, own) = (job.array(level.limit())?, level.own());
    let sums = in_pieces(job, &mut degrees[own.start as usize..own.end as usize], |first, piece| {
        for (degree, vertex) in piece.iter_mut().zip(own.start + first as u32..) {
            let neighbours = level.neighbours(vertex);
            *degree = match WEIGHTED {
                true => neighbours
                    .iter()
                    .zip(level.weights(vertex))
                    .map(|(&other, weight)| if other == vertex { 2.0 * weight } else { weight })
                    .sum(),
                false => (neighbours.len() + usize::from(level.has_loop(vertex))) as f64,
            };
        }
        piece.iter().sum::<f64>()
    })?;
    level.0.mirrors().share(job, &mut degrees)?;
    match job.reduce(sums.iter().sum::<f64>())? {
        total if total.is_finite() => Ok((degrees, total)),
        _ => Err(crate::common::weights_overflow()),
    }
}
