//! Times the engine with one technique at a time switched off, and with each kernel.

use anyhow::{Context, Result};
use gemel::engine::host::{Arguments, Build, Config, Edges, Engine, Ids, Loader, Mode, Technique, threads};

use crate::median_seconds;

pub fn run(kronecker: &str, grid: &str) -> Result<()> {
    use Technique::*;
    let read = |path: &str| -> Result<Vec<u32>> {
        Ok(std::fs::read(path)?.as_chunks().0.iter().map(|&bytes| u32::from_le_bytes(bytes)).collect())
    };
    let (kronecker, grid) = (read(kronecker)?, read(grid)?);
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
    (config.threads, config.kernel, config.tuning.without) = (Some(2), kernel.map(String::from), without);
    let engine = Engine::new(threads(1).remove(0), config)?;
    let (graph, _) = engine.session(&(), |session| {
        let loader = Loader::new(session);
        for batch in ends.chunks(1 << 20) {
            loader.add_edges(Edges { ends: Ids::Small(batch.to_vec()), weights: None, both_ways: false })?;
        }
        loader.finish(session, Build { directed, ..Build::default() })
    })?;
    let argument = if algorithm == "pagerank" { ("iterations", 10) } else { ("sources", ends[ends.len() / 3]) };
    let (arguments, registry) = (Arguments::from([(argument.0.into(), argument.1.into())]), gemel::built_in());
    let algorithm = registry.get(algorithm).context("no such algorithm")?;
    median_seconds(3, || {
        Ok(engine.session(&(), |session| algorithm.run(session, &graph, &arguments, Mode::Auto)).map(drop)?)
    })
}
