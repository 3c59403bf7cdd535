//! The share of each job's time in which only one thread has work.

use std::time::Instant;

use anyhow::Result;
use gemel::engine::host::Config;

use crate::resident::{Resident, read_ends};

const RUNS: usize = 3;
/// A short job is run again for this long, since one pause would decide its share.
const LEAST_SECONDS: f64 = 1.0;

pub fn run(path: &str) -> Result<()> {
    let ends = read_ends(path)?;
    let resident = Resident::load(&ends, false, Config::default())?;
    let (iterations, source) = ([("iterations", 20)], [("source", ends[ends.len() / 3])]);
    let jobs: [(&str, &[_]); _] =
        [("pagerank", &iterations), ("bfs", &source), ("wcc", &[]), ("triangles", &[]), ("louvain", &[])];
    for (algorithm, arguments) in jobs {
        resident.run(algorithm, arguments)?;
        let mut runs = Vec::<(f64, f64)>::new();
        while runs.len() < RUNS || runs.iter().map(|run| run.0).sum::<f64>() < LEAST_SECONDS {
            let (start, before) = (Instant::now(), resident.engine.parallel_time());
            // A result is freed long after its job, so that is not timed.
            let _answer = resident.run(algorithm, arguments)?;
            let (whole, parallel) = (start.elapsed(), resident.engine.parallel_time() - before);
            runs.push((whole.as_secs_f64(), 1.0 - parallel.div_duration_f64(whole)));
        }
        runs.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (seconds, share) = runs[runs.len() / 2];
        println!("{algorithm:10} {seconds:.4} s, of which {:.1}% on one thread", 100.0 * share);
    }
    Ok(())
}
