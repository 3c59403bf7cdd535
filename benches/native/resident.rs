//! A graph in an engine of this process, for the benchmarks that look inside it.

use std::sync::Arc;

use anyhow::{Context, Result};
use gemel::engine::host::{Arguments, Build, Config, Edges, Engine, Graph, Ids, Loader, Mode, threads};
use gemel::engine::{Answer, Registry};

/// The ends of the edges of a binary edge list.
pub fn read_ends(path: &str) -> Result<Vec<u32>> {
    Ok(std::fs::read(path)?.as_chunks().0.iter().map(|&bytes| u32::from_le_bytes(bytes)).collect())
}

pub struct Resident {
    pub engine: Arc<Engine>,
    graph: Graph,
    registry: Registry,
}

impl Resident {
    /// On two threads.
    pub fn load(ends: &[u32], directed: bool, mut config: Config) -> Result<Self> {
        config.threads = Some(2);
        let engine = Engine::new(threads(1).remove(0), config)?;
        let (graph, _) = engine.session(&(), |session| {
            let loader = Loader::new(session);
            for batch in ends.chunks(1 << 20) {
                loader.add_edges(Edges { ends: Ids::Small(batch.to_vec()), weights: None, both_ways: false })?;
            }
            loader.finish(session, Build { directed, ..Build::default() })
        })?;
        Ok(Self { engine, graph, registry: gemel::built_in() })
    }

    pub fn run(&self, algorithm: &str, arguments: &[(&str, u32)]) -> Result<Answer> {
        let arguments: Arguments = arguments.iter().map(|&(name, value)| (name.into(), value.into())).collect();
        let algorithm = self.registry.get(algorithm).context("no such algorithm")?;
        Ok(self.engine.session(&(), |session| algorithm.run(session, &self.graph, &arguments, Mode::Auto))?)
    }
}
