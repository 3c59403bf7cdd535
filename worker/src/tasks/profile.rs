//! Measures r, the CPU's time over the device's for the same work, by the heterogeneous paper's method: PageRank on
//! Kronecker graphs that are divided at random, once with a share of the edges on the CPU and once with that share
//! on the device.

use gemel_engine::{
    Stop, Value,
    host::{Build, Edges, Graph, Ids, Loader, Mode, Placement, Policy, Session, devices},
};
use gemel_proto::v1::{Device, DeviceProfile, ProfileDevicesRequest};
use rand_xoshiro::{Xoshiro256PlusPlus, rand_core::SeedableRng};

use crate::{
    base::host_name,
    kronecker::kronecker_edges,
    state::{Task, Worker},
    wire::convert,
};

const EDGE_FACTOR: usize = 16;
const BATCH_EDGES: usize = 1 << 18;
const ITERATIONS: i64 = 5;

/// Collective.
pub(crate) fn measure(
    worker: &Worker,
    session: &mut Session,
    task: &Task,
    ProfileDevicesRequest { full, scale }: ProfileDevicesRequest,
) -> Result<DeviceProfile, Stop> {
    let scales = match scale {
        Some(scale @ 10..=28) => scale..=scale,
        Some(other) => return Err(Stop::invalid(format!("--scale must be from 10 to 28, not {other}"))),
        None if full => 20..=24,
        None => 18..=18,
    };
    let (shares, seeds) = if full { (&[0.1, 0.2, 0.3, 0.4, 0.5][..], 0..5) } else { (&[0.2, 0.4][..], 0..1) };
    let mut ratios = Vec::new();
    for (scale, seed) in scales.flat_map(|scale| seeds.clone().map(move |seed| (scale, seed))) {
        for &share in shares {
            let mut trial = |on_cpu| {
                let graph = generate(session, scale, seed, on_cpu)?;
                seconds_per_edge(worker, session, task, &graph)
            };
            let ([cpu, _], [_, device]) = (trial(share)?, trial(1.0 - share)?);
            ratios.extend(Some(cpu / device).filter(|ratio| ratio.is_normal()));
        }
    }

    let own = worker.engine.device();
    let mean = (!ratios.is_empty()).then(|| ratios.iter().sum::<f64>() / ratios.len() as f64);
    let listed = devices().unwrap_or_default().into_iter();
    Ok(DeviceProfile {
        worker: session.rank() as u32,
        host: host_name(),
        devices: listed
            .map(|info| Device { name: info.name, memory_bytes: info.memory_bytes, has_f64: info.has_f64 })
            .collect(),
        // Within what a load accepts.
        ratio: mean.map(|ratio| ratio.clamp(1e-3, 1e6)),
        problem: match &own {
            Err(stop) => stop.message.clone(),
            Ok(_) if mean.is_none() => "the device got too little work to measure; raise --scale".to_owned(),
            Ok(_) => String::new(),
        },
        device: own.map(|device| device.name).unwrap_or_default(),
    })
}

/// Collective: a graph of which each worker keeps the share `on_cpu` from its device.
fn generate(session: &mut Session, scale: u32, seed: u64, on_cpu: f64) -> Result<Graph, Stop> {
    let mut placement = Placement::default();
    (placement.policy, placement.device.ratio) = (Policy::CombinedRandom, Some((1.0 - on_cpu) / on_cpu));
    let loader = Loader::placing(session, placement);
    // All ranks draw the same edges, and keep the batches in turn.
    let mut edges = kronecker_edges(Xoshiro256PlusPlus::seed_from_u64(seed), scale).take(EDGE_FACTOR << scale);
    for batch in 0..(EDGE_FACTOR << scale).div_ceil(BATCH_EDGES) {
        let ends = Ids::Small(edges.by_ref().take(BATCH_EDGES).flatten().collect());
        if batch % session.workers() == session.rank() {
            loader.add_edges(Edges { ends, weights: None, both_ways: false })?;
        }
        session.checkpoint()?;
    }
    Ok(loader.finish(session, Build { directed: true, ..Build::default() })?.0)
}

/// Collective: PageRank's time on this worker's CPU and on its device. Not finite for one that has no edges.
fn seconds_per_edge(worker: &Worker, session: &mut Session, task: &Task, graph: &Graph) -> Result<[f64; 2], Stop> {
    let pagerank = convert::algorithm(&worker.registry, "pagerank")?;
    let mut run = |iterations| {
        let arguments = [("iterations".to_owned(), Value::Integer(iterations))].into_iter().collect();
        pagerank.run(session, graph, &arguments, Mode::Auto).map(|_| task.take_work())
    };
    // A driver may compile a kernel at its first use.
    run(1)?;
    let work = run(ITERATIONS)?;
    let edges = |on_device: bool| {
        let parts = graph.info().partitions.iter().filter(|part| part.device.is_some() == on_device);
        parts.map(|part| part.edges).sum::<u64>() as f64
    };
    Ok([work.cpu_seconds / edges(false), work.device_seconds / edges(true)])
}
