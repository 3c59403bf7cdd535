//! The share of each job's time in which only one thread has work.

use std::time::Instant;

use anyhow::Result;
use gemel::engine::host::Config;

use crate::resident::{Resident, read_ends};

const RUNS: usize = 3;

pub fn run(path: &str) -> Result<()> {
    let ends = read_ends(path)?;
    let resident = Resident::load(&ends, false, Config::default())?;
    let (iterations, source) = ([("iterations", 20)], [("source", ends[ends.len() / 3])]);
    let jobs: [(&str, &[_]); _] =
        [("pagerank", &iterations), ("bfs", &source), ("wcc", &[]), ("triangles", &[]), ("louvain", &[])];
    for (algorithm, arguments) in jobs {
        resident.run(algorithm, arguments)?;
        let (start, before) = (Instant::now(), resident.engine.parallel_time());
        (0..RUNS).try_for_each(|_| resident.run(algorithm, arguments))?;
        let (whole, parallel) = (start.elapsed(), resident.engine.parallel_time() - before);
        let (seconds, share) = (whole.as_secs_f64() / RUNS as f64, 1.0 - parallel.div_duration_f64(whole));
        println!("{algorithm:10} {seconds:.4} s, of which {:.1}% on one thread", 100.0 * share);
    }
    Ok(())
}
