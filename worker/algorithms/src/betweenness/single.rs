//! The dependencies of one source.

use gemel_engine::{Column, Frontier, Job, Ordinal, Over, Stop, View};

use crate::common::dependencies::of_one_by_cascades;
use crate::common::path_count::{Count, Wide};

/// A level multiplies a count by less than 2^32, so this many cannot overflow `f64`.
const SAFE_LEVELS: usize = 30;
/// A level of at most this many vertices costs a fleet little but its exchanges.
const NARROW_VERTICES: u64 = 4;
/// Cascades cost about as much for this many vertices of the graph as one such level does.
const VERTICES_PER_LEVEL: u64 = 32;

struct Search {
    /// The vertices by their hops from the source. The last level is empty once the search has ended.
    levels: Vec<Frontier>,
    open: Frontier,
}

/// The dependencies, times `scale`, and the sizes of the levels if it went through all.
pub fn dependencies(job: &Job, source: Ordinal, scale: f64) -> Result<(Column<f64>, Vec<u64>), Stop> {
    let open = job.all_but(&[source])?;
    let (mut search, mut paths) = (Search { levels: vec![job.frontier(&[source])?], open }, job.column(0.0));
    job.set(&mut paths, source, 1.0);
    if search.advance(job, &mut paths, SAFE_LEVELS)? {
        return search.go_back(job, &paths, scale);
    }
    let mut wide = job.column(Wide::new(0.0));
    job.update(&job.all(), (&paths, &mut wide), |_, (paths, wide)| *wide = Wide::new(paths))?;
    drop(paths);
    // A fleet starts anew by cascades once its narrow levels have cost as much as those will.
    let batch = (job.vertex_count() / VERTICES_PER_LEVEL) as usize + SAFE_LEVELS;
    while !search.advance(job, &mut wide, search.levels.len() + batch)? {
        let narrow = search.levels.iter().filter(|level| level.len() <= NARROW_VERTICES).count();
        if job.ranks() > 1
            && narrow >= batch
            && let Some(dependencies) = of_one_by_cascades(job, source, scale)?
        {
            return Ok((dependencies, Vec::new()));
        }
    }
    search.go_back(job, &wide, scale)
}

impl Search {
    /// Counts paths until there are `most` levels, and tells whether the search has ended.
    fn advance<C: Count>(&mut self, job: &Job, paths: &mut Column<C>, most: usize) -> Result<bool, Stop> {
        while let Some(last) = self.levels.last().filter(|last| !last.is_empty()) {
            if self.levels.len() >= most {
                return Ok(false);
            }
            let over = Over::new(View::Out, last).claiming(&mut self.open);
            let next = job.process_edges(
                over,
                &mut *paths,
                |_, paths| *paths,
                C::plus,
                |_, more, paths| {
                    *paths = paths.plus(more);
                    true
                },
            )?;
            self.levels.push(next);
        }
        Ok(true)
    }

    fn go_back<C: Count>(&self, job: &Job, paths: &Column<C>, scale: f64) -> Result<(Column<f64>, Vec<u64>), Stop> {
        let mut dependencies = job.column(0.0);
        // All threads fetch its pages from the system now. Within a small step, one would while the others wait.
        job.update(&job.all(), &mut dependencies, |_, dependency| *dependency = 0.0)?;
        for pair in self.levels[1..].windows(2).rev().skip(1) {
            job.retrace(
                View::Out,
                [&pair[0], &pair[1]],
                (paths, &mut dependencies),
                move |_, (paths, dependency)| paths.dividing(scale + *dependency),
                C::plus,
                |_, onward, (paths, dependency)| *dependency += paths.times(onward),
            )?;
        }
        Ok((dependencies, self.levels.iter().map(Frontier::len).collect()))
    }
}
