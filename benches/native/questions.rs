//! Eight clients that ask for two hops, beside empty calls, and then while PageRank runs.

use std::time::{Duration, Instant};

use anyhow::Result;
use gemel_client::{Client, v1};
use tokio::task::JoinSet;

const CLIENTS: u64 = 8;
const SPELL: Duration = Duration::from_secs(2);

/// The graph's ids must be the numbers from 0.
pub fn run(address: &str, graph: &str) -> Result<()> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let client = Client::connect(address).await?;
        let vertices = Some(client.graph(graph).await?.vertices);
        let (empty, idle) = (waits(address, graph, None).await?, waits(address, graph, vertices).await?);
        let endless = v1::PageRank { iterations: Some(u32::MAX), ..Default::default() };
        let request = v1::SubmitJobRequest { graph: graph.into(), algorithm: Some(endless.into()), ..Default::default() };
        let job = client.submit(request).await?;
        let busy = waits(address, graph, vertices).await?;
        client.cancel(&job.id).await?;
        let (median, slow) = (idle[idle.len() / 2], busy[busy.len() * 99 / 100]);
        println!(
            "{:.0} answers a second, {:.2} of the empty calls; beside PageRank the 99th percentile is {slow:.1?}, {:.1} times the idle median",
            idle.len() as f64 / SPELL.as_secs_f64(),
            idle.len() as f64 / empty.len() as f64,
            slow.div_duration_f64(median),
        );
        Ok(())
    })
}

/// How long each call took, in order. Without a number of `vertices`, the calls are empty.
async fn waits(address: &str, graph: &str, vertices: Option<u64>) -> Result<Vec<Duration>> {
    let mut clients = JoinSet::new();
    for seed in 0..CLIENTS {
        let (client, graph) = (Client::connect(address).await?, graph.to_owned());
        clients.spawn(async move {
            let (start, mut random, mut waits) = (Instant::now(), fastrand::Rng::with_seed(seed), Vec::new());
            while start.elapsed() < SPELL {
                let asked = Instant::now();
                match vertices.map(|count| random.u64(..count).to_string()) {
                    Some(source) => {
                        let search = v1::Bfs { source, max_depth: Some(2), reached: true, ..v1::Bfs::default() };
                        drop(client.ask(&graph, search).await?)
                    }
                    None => drop(client.graph(&graph).await?),
                }
                waits.push(asked.elapsed());
            }
            Ok(waits)
        });
    }
    let mut waits = clients.join_all().await.into_iter().collect::<Result<Vec<_>>>()?.concat();
    waits.sort();
    Ok(waits)
}
