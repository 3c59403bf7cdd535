//! The graph at one level of coarsening.

use std::ops::Range;

use gemel_engine::{Adjacency, Array, Job, Stop};

/// Vertices in one item of a plain pass.
pub const PIECE_VERTICES: usize = 4096;

/// One rank's rows of the graph or of a coarsening of it.
pub trait Level: Sync {
    /// What a loop's weight is multiplied by to give what it adds to its vertex's degree.
    const LOOP_FACTOR: f64;

    /// A bound on the numbers of the vertices of all ranks.
    fn limit(&self) -> usize;
    fn own(&self) -> Range<u32>;
    fn arcs(&self, vertex: u32) -> impl Iterator<Item = (u32, f64)>;
    /// The same without the weights.
    fn neighbours(&self, vertex: u32) -> &[u32];

    /// The arcs, with each loop weighing what it adds to the degree.
    #[inline(always)]
    fn arcs_with_full_loops(&self, vertex: u32) -> impl Iterator<Item = (u32, f64)> {
        self.arcs(vertex)
            .map(move |(other, weight)| (other, if other == vertex { Self::LOOP_FACTOR * weight } else { weight }))
    }
}

/// The graph itself. Unless it is `WEIGHTED`, every edge weighs 1.
pub struct Finest<'a, const WEIGHTED: bool>(pub &'a Adjacency<'a>);

impl<const WEIGHTED: bool> Level for Finest<'_, WEIGHTED> {
    const LOOP_FACTOR: f64 = 2.0;

    fn limit(&self) -> usize {
        self.0.limit()
    }

    fn own(&self) -> Range<u32> {
        self.0.own()
    }

    #[inline(always)]
    fn arcs(&self, vertex: u32) -> impl Iterator<Item = (u32, f64)> {
        self.0.weighted_row(vertex).map(|(other, weight)| (other, if WEIGHTED { weight } else { 1.0 }))
    }

    #[inline(always)]
    fn neighbours(&self, vertex: u32) -> &[u32] {
        self.0.row(vertex)
    }
}

/// The weighted degree of every vertex of a level, on every rank, and their sum.
pub fn degrees(job: &Job, level: &impl Level) -> Result<(Array<f64>, f64), Stop> {
    let (mut degrees, own) = (job.array(level.limit())?, level.own());
    let pieces = degrees[own.start as usize..own.end as usize]
        .chunks_mut(PIECE_VERTICES)
        .zip(own.clone().step_by(PIECE_VERTICES));
    let sums = job.parallel(&mut job.per_thread(|| Ok(()))?, pieces, |(), (piece, first)| {
        piece
            .iter_mut()
            .zip(first..)
            .for_each(|(degree, vertex)| *degree = level.arcs_with_full_loops(vertex).map(|arc| arc.1).sum());
        piece.iter().sum::<f64>()
    })?;
    job.share(&mut degrees, own)?;
    match job.reduce(sums.iter().sum::<f64>())? {
        total if total.is_finite() => Ok((degrees, total)),
        _ => Err(crate::common::weights_overflow()),
    }
}
