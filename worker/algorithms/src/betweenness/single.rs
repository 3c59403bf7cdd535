//! The dependencies of one source.

use gemel_engine::{Column, Frontier, Job, Ordinal, Over, Stop, View};

use crate::common::path_count::{Count, Wide};

/// A level multiplies a count by less than 2^32, so this many cannot overflow `f64`.
const SAFE_LEVELS: usize = 30;

struct Search {
    /// The vertices by their hops from the source. The last level is empty once the search has ended.
    levels: Vec<Frontier>,
    open: Frontier,
}

/// The dependencies, times `scale`, and the sizes of the levels.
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
    search.advance(job, &mut wide, usize::MAX)?;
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
