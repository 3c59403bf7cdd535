//! The dependencies of sources whose shortest paths the engine lists, a source to a thread.

use gemel_engine::{Array, Column, Job, Ordinal, ShortestPaths, Stop, View};

use crate::common::parallel::add_up;
use crate::common::path_count::{Count, MOST_PATHS, Wide};

/// What a thread needs for each vertex, where counts fit `f64`.
pub const VERTEX_BYTES: u64 = 24;

struct Sums {
    /// By number.
    centrality: Array<f64>,
    /// By position in the search.
    dependencies: Array<f64>,
    paths: Array<f64>,
    wide_paths: Vec<Wide>,
}

/// The sum of the dependencies of `sources`, times `scale`.
pub fn dependencies(job: &Job, sources: &[Ordinal], scale: f64) -> Result<Column<f64>, Stop> {
    let (len, threads) = (job.vertex_count() as usize, job.per_thread(|| Ok(()))?);
    let sums = |_| {
        Ok(Sums {
            centrality: job.array(len)?,
            dependencies: job.array(len)?,
            paths: job.array(len)?,
            wide_paths: Vec::new(),
        })
    };
    let mut sums = (0..threads.len().min(sources.len())).map(sums).collect::<Result<Vec<_>, Stop>>()?;
    job.shortest_paths(View::Out, sources, &mut sums, |sums, _, paths| sums.add(paths, scale))?;
    let _held = job.reserve(sums.iter().map(|sums| size_of_val(&sums.wide_paths[..]) as u64).sum())?;
    job.column_from(add_up(job, sums.into_iter().map(|sums| sums.centrality).collect())?)
}

impl Sums {
    fn add(&mut self, arcs: ShortestPaths, scale: f64) {
        let vertices = arcs.vertices;
        let (paths, dependencies) = (&mut self.paths[..vertices.len()], &mut self.dependencies[..vertices.len()]);
        paths[0] = 1.0;
        // A graph that needed wide counts once usually does again.
        if self.wide_paths.is_empty() && count(arcs, paths).iter().fold(true, |fit, &count| fit & (count <= MOST_PATHS))
        {
            go_back(arcs, paths, scale, dependencies);
        } else {
            self.wide_paths.clear();
            self.wide_paths.resize(vertices.len(), Wide::new(0.0));
            self.wide_paths[0] = Wide::new(1.0);
            go_back(arcs, count(arcs, &mut self.wide_paths), scale, dependencies);
        }
        let centrality = &mut *self.centrality;
        dependencies[0] = 0.0;
        let ((fours, rest), (more, last)) = (vertices.as_chunks::<4>(), dependencies.as_chunks::<4>());
        // Four places are known before any is written, so that their cache misses overlap.
        for (&four, more) in fours.iter().zip(more) {
            (0..4).for_each(|at| centrality[four[at] as usize] += more[at]);
        }
        rest.iter().zip(last).for_each(|(&vertex, more)| centrality[vertex as usize] += more);
        paths.fill(0.0);
        dependencies.fill(0.0);
    }
}

fn count<'p, C: Count>(arcs: ShortestPaths, paths: &'p mut [C]) -> &'p [C] {
    arcs.forwards(
        #[inline(always)]
        |from, to| paths[to] = paths[to].plus(paths[from]),
    );
    paths
}

fn go_back<C: Count>(arcs: ShortestPaths, paths: &[C], scale: f64, dependencies: &mut [f64]) {
    arcs.backwards(
        #[inline(always)]
        |from, to| dependencies[from] += paths[from].times(paths[to].dividing(scale + dependencies[to])),
    );
}
