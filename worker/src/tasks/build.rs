//! The tasks that make a graph. Each resolves a placement, builds from its own source, and ends in [`keep`].

use std::sync::mpsc::Receiver;

use gemel_engine::{
    Stop,
    host::{Build, Graph, Session},
};
use gemel_proto::{
    fleet::{StartLoad, StartRestore, ended::Outcome},
    v1,
};

use super::{placement::ResolvedPlacement, snapshot};
use crate::{
    load::{self, Input, Piece},
    state::{Task, Worker},
    wire::convert,
};

pub(crate) fn load(
    worker: &Worker,
    id: u64,
    session: &mut Session,
    task: &Task,
    start: StartLoad,
    input: Input,
) -> Result<Outcome, Stop> {
    let (options, site) = (start.options.unwrap_or_default(), start.site.unwrap_or_default());
    let resolved = ResolvedPlacement::new(session, &worker.engine, &options, &site)?;
    let resources = load::Resources { placement: resolved.placement.clone(), budget: worker.engine.memory_limit() };
    let (graph, report) = load::load(session, &options, resources, input, &|bytes| task.note_bytes_read(bytes))?;
    Ok(keep(worker, id, graph, &resolved, Some(report)))
}

pub(crate) fn restore(
    worker: &Worker,
    id: u64,
    session: &mut Session,
    StartRestore { directed, weighted, options, site }: StartRestore,
    batches: &Receiver<Piece>,
) -> Result<Outcome, Stop> {
    let (options, site) = (options.unwrap_or_default(), site.unwrap_or_default());
    let mut resolved = ResolvedPlacement::new(session, &worker.engine, &options, &site)?;
    resolved.placement.device.is_optional = true;
    let build = Build { directed, weighted, ..Build::default() };
    let graph = snapshot::restore(session, build, resolved.placement.clone(), batches)?;
    Ok(keep(worker, id, graph, &resolved, None))
}

/// Keeps this rank's part of a graph, and describes it.
fn keep(
    worker: &Worker,
    id: u64,
    graph: Graph,
    resolved: &ResolvedPlacement,
    mut report: Option<v1::LoadReport>,
) -> Outcome {
    let warnings = resolved.warnings(graph.info());
    report.iter_mut().for_each(|report| report.warnings.extend_from_slice(&warnings));
    let described = v1::Graph { report, warnings, ..convert::graph(graph.info(), worker.engine.rank()) };
    worker.keep_graph(id, graph);
    Outcome::Graph(described)
}
