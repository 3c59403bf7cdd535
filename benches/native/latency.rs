//! A search that touches about a hundred vertices, from a connected client.

use anyhow::Result;
use gemel_client::{Client, v1};

use crate::median_seconds;

const CALLS: usize = 1001;

pub fn run(address: &str, graph: &str, source: &str) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let client = runtime.block_on(Client::connect(address))?;
    let empty = median_seconds(CALLS, || Ok(runtime.block_on(client.graph(graph)).map(drop)?))?;
    let mut rows = 0;
    let query = median_seconds(CALLS, || {
        runtime.block_on(async {
            let search = v1::Bfs { source: source.into(), max_depth: Some(7), reached: true, ..v1::Bfs::default() };
            rows = client.ask(graph, search).await?.1.iter().map(|batch| batch.rows).sum();
            Ok(())
        })
    })?;
    println!(
        "{rows} rows in {:.0} µs; an empty call takes {:.0} µs; ratio {:.1}",
        query * 1e6,
        empty * 1e6,
        query / empty
    );
    Ok(())
}
