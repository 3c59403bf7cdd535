//! Times the engine with one technique at a time switched off, and with each kernel.

use anyhow::Result;
use gemel::engine::host::{Config, Technique};

use crate::median_seconds;
use crate::resident::{Resident, read_ends};

pub fn run(kronecker: &str, grid: &str) -> Result<()> {
    use Technique::*;
    let (kronecker, grid) = (read_ends(kronecker)?, read_ends(grid)?);
    // Few vertices take nearly all arcs, and the first one most.
    let hubs = (16..1 << 22).flat_map(|leaf: u32| (0..=leaf.trailing_zeros().min(15)).flat_map(move |hub| [leaf, hub]));
    compare("kronecker", &kronecker, "pagerank", &[DegreeOrder, Tiles, VectorSparse, EdgeSplit], true)?;
    compare("one huge vertex", &hubs.collect::<Vec<_>>(), "pagerank", &[Tiles, VectorSparse, EdgeSplit], false)?;
    compare("grid", &grid, "betweenness", &[Clusters], false)
}

fn compare(name: &str, ends: &[u32], algorithm: &str, techniques: &[Technique], with_kernels: bool) -> Result<()> {
    let directed = name == "one huge vertex";
    let time = |kernel: Option<&str>, without| seconds(ends, directed, algorithm, kernel, without);
    let all = time(None, None)?;
    println!("{algorithm} on {name}: {all:.3} s");
    for &technique in techniques {
        println!("  without {technique:?}: {:.2} times as long", time(None, Some(technique))? / all);
    }
    for kernel in ["portable", "avx2", "avx512"].into_iter().filter(|_| with_kernels) {
        match time(Some(kernel), None) {
            Ok(seconds) => println!("  with the {kernel} kernel: {:.2} times as long", seconds / all),
            Err(error) => println!("  {error}"),
        }
    }
    Ok(())
}

fn seconds(
    ends: &[u32],
    directed: bool,
    algorithm: &str,
    kernel: Option<&str>,
    without: Option<Technique>,
) -> Result<f64> {
    let mut config = Config::default();
    (config.kernel, config.tuning.without) = (kernel.map(String::from), without);
    let resident = Resident::load(ends, directed, config)?;
    let argument = if algorithm == "pagerank" { ("iterations", 10) } else { ("sources", ends[ends.len() / 3]) };
    median_seconds(3, || resident.run(algorithm, &[argument]).map(drop))
}
