//! The dependencies of one source in a shallow graph, by sums over whole rows.
//!
//! An arc leads at most one level further. So while the levels are filled in one after another, from either end, the only
//! neighbours that have a value yet are those on shortest paths.

use gemel_engine::{Column, Job, Max, Ordinal, Stop, View};

use crate::common::path_count::MOST_PATHS;

/// What it needs for each vertex: two columns, and the sums of the widest level.
pub const VERTEX_BYTES: u64 = 24;

/// The dependencies, times `scale`; or `None` if another method suits this graph or this many `sources` better.
pub fn dependencies(job: &Job, source: Ordinal, sources: usize, scale: f64) -> Result<Option<Column<f64>>, Stop> {
    let Some(levels) = job.wide_levels(View::Out, source, sources)? else { return Ok(None) };
    let mut paths = job.column(0.0);
    job.set(&mut paths, source, 1.0);
    for level in &levels[1..] {
        job.sum_at(View::Out, level, &mut paths, (), |_, sum, ()| sum)?;
    }
    // A level multiplies a count by less than the number of vertices.
    let may_overflow = (job.vertex_count() as f64).powf(levels.len() as f64 - 2.0) > MOST_PATHS;
    if may_overflow && job.update(&job.all(), &paths, |_, paths| Max(paths))?.0 > MOST_PATHS {
        return Ok(None);
    }
    // Each count of paths gives way to the dependency.
    let (mut onward, mut values) = (job.column(0.0), paths);
    job.set(&mut values, source, 0.0);
    for level in levels[1..].iter().rev() {
        job.sum_at(View::In, level, &mut onward, &mut values, move |_, sum, value| {
            let paths = std::mem::replace(value, *value * sum);
            scale / paths + sum
        })?;
    }
    Ok(Some(values))
}
