//! What a job or a load would need of this worker's memory.

use gemel_engine::{
    Stop,
    host::{Engine, MAX_VERTICES, peak_bytes},
};
use gemel_proto::v1::{EstimateResponse, NamedAlgorithm, PlannedLoad};

use crate::{state::Worker, wire::convert};

/// Far beyond any fleet, and low enough that the bytes fit 64 bits.
const MAX_EDGES: u64 = 1_000_000_000_000_000;
/// A weight takes from 1 to 8 bytes, by its values. One such as 0.1 takes the most.
const MOST_WEIGHT_BYTES: u64 = 8;

pub(crate) fn job(worker: &Worker, graph: u64, named: &NamedAlgorithm) -> Result<EstimateResponse, Stop> {
    let ((algorithm, arguments), graph) = (convert::call(&worker.registry, named.clone())?, worker.graph(graph)?);
    algorithm.suits(&graph, worker.engine.threads())?;
    let needed = algorithm.estimate(&graph, worker.engine.threads(), &arguments)?;
    let unstated = || Stop::unsuitable(format!("{} does not state how much memory it needs", named.name));
    Ok(beside_free(&worker.engine, needed.ok_or_else(unstated)?))
}

pub(crate) fn load(
    engine: &Engine,
    PlannedLoad { vertices, edges, weighted, undirected }: PlannedLoad,
) -> Result<EstimateResponse, Stop> {
    if !(1..=MAX_VERTICES).contains(&vertices) || edges > MAX_EDGES {
        return Err(Stop::invalid(format!(
            "a graph has from 1 to {MAX_VERTICES} vertices and at most {MAX_EDGES} edges, not {vertices} and {edges}"
        )));
    }
    let weight_bytes = if weighted { MOST_WEIGHT_BYTES } else { 0 };
    Ok(beside_free(
        engine,
        peak_bytes(vertices, 2 * edges, weight_bytes, !undirected, [engine.workers() as u64, engine.threads() as u64]),
    ))
}

fn beside_free(engine: &Engine, needed_bytes: u64) -> EstimateResponse {
    let free_bytes = engine.memory_limit() - engine.memory_used();
    EstimateResponse { worker: engine.rank() as u32, needed_bytes, free_bytes, fits: needed_bytes <= free_bytes }
}
