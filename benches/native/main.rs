//! The benchmarks that need Rust: `run.py` calls them, with the graphs that it has made.
//!
//!     native techniques KRONECKER.bin GRID.bin    what each of the engine's techniques gives
//!     native serial GRAPH.bin                     the share of each job that is on one thread
//!     native latency ADDRESS GRAPH SOURCE         a tiny query beside an empty call
//!     native questions ADDRESS GRAPH              many small questions, alone and beside a job
//!     native bandwidth                            the memory's bytes a second

mod bandwidth;
mod latency;
mod questions;
mod resident;
mod serial;
mod techniques;

use std::time::Instant;

use anyhow::{Result, bail};

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["techniques", kronecker, grid] => techniques::run(kronecker, grid),
        ["serial", graph] => serial::run(graph),
        ["latency", address, graph, source] => latency::run(address, graph, source),
        ["questions", address, graph] => questions::run(address, graph),
        ["bandwidth"] => bandwidth::run(),
        _ => bail!("run `make bench`, which calls this program"),
    }
}

fn median_seconds(runs: usize, mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    let timed = |_| {
        let start = Instant::now();
        work().map(|()| start.elapsed().as_secs_f64())
    };
    let mut times = (0..runs).map(timed).collect::<Result<Vec<_>>>()?;
    times.sort_by(f64::total_cmp);
    Ok(times[runs / 2])
}
