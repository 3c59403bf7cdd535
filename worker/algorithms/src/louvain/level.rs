//! The graph at one level of coarsening.

use std::ops::Range;

use gemel_engine::{Adjacency, Array, Job, Stop};

/// One rank's rows of the graph or of a coarsening of it. A loop weighs what it adds to its vertex's degree.
pub trait Level: Sync {
    /// A bound on the numbers of the vertices of all ranks.
    fn limit(&self) -> usize;
    fn own(&self) -> Range<u32>;
    fn arcs(&self, vertex: u32) -> impl Iterator<Item = (u32, f64)>;
    /// The same without the weights.
    fn neighbours(&self, vertex: u32) -> &[u32];
}

impl Level for Adjacency<'_> {
    fn limit(&self) -> usize {
        self.limit()
    }

    fn own(&self) -> Range<u32> {
        self.own()
    }

    #[inline(always)]
    fn arcs(&self, vertex: u32) -> impl Iterator<Item = (u32, f64)> {
        self.weighted_row(vertex)
            .map(move |(other, weight)| (other, if other == vertex { 2.0 * weight } else { weight }))
    }

    #[inline(always)]
    fn neighbours(&self, vertex: u32) -> &[u32] {
        self.row(vertex)
    }
}

/// The weighted degree of every vertex of a level, on every rank.
pub fn degrees(job: &Job, level: &impl Level) -> Result<Array<f64>, Stop> {
    let (mut degrees, own) = (job.array(level.limit())?, level.own());
    let pieces = degrees[own.start as usize..own.end as usize].chunks_mut(1024).zip(own.clone().step_by(1024));
    job.parallel(&mut job.per_thread(|| Ok(()))?, pieces, |(), (piece, first)| {
        piece.iter_mut().zip(first..).for_each(|(degree, vertex)| *degree = level.arcs(vertex).map(|arc| arc.1).sum());
    })?;
    job.share(&mut degrees, own)?;
    match degrees.iter().sum::<f64>().is_finite() {
        true => Ok(degrees),
        false => Err(Stop::unsuitable("the weights add up to more than a 64-bit real can hold; rescale them")),
    }
}
