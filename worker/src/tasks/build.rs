//! The tasks that make a graph. Each resolves a placement, builds from its own source, and ends in [`keep`].

use std::sync::mpsc::Receiver;

use gemel_engine::{Stop, host::Session};
use gemel_proto::{
    fleet::{StartLoad, StartRebuild, StartRestore, ended::Outcome},
    v1,
};

use super::{placement::ResolvedPlacement, snapshot};
use crate::{
    change::{self, Version},
    load::{self, Input, Piece},
    property::{Basis, PropertyGraph},
    state::{Task, Worker},
    view::{self, Plan},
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
    let basis = Basis::new(&worker.engine, &options, resolved.placement.clone());
    let resources = load::Resources { basis, budget: worker.engine.memory_limit() };
    let (mut graph, report) = load::load(session, &options, resources, input, &|bytes| task.note_bytes_read(bytes))?;
    graph.basis.placement.device.is_optional = true;
    Ok(keep(worker, id, Version::new(graph), &resolved, Some(report)))
}

pub(crate) fn restore(
    worker: &Worker,
    id: u64,
    session: &mut Session,
    StartRestore { graph, options, site }: StartRestore,
    batches: &Receiver<Piece>,
) -> Result<Outcome, Stop> {
    let (stored, options, site) = (graph.unwrap_or_default(), options.unwrap_or_default(), site.unwrap_or_default());
    let mut resolved = ResolvedPlacement::new(session, &worker.engine, &options, &site)?;
    resolved.placement.device.is_optional = true;
    let basis = Basis { id_kind: stored.id_kind(), ..Basis::new(&worker.engine, &options, resolved.placement.clone()) };
    let graph = snapshot::restore(session, &stored, &basis, batches)?;
    Ok(keep(worker, id, Version::new(graph), &resolved, None))
}

/// Builds a version's waiting changes in, or derives a graph from it.
pub(crate) fn rebuild(worker: &Worker, id: u64, session: &mut Session, start: StartRebuild) -> Result<Outcome, Stop> {
    let (version, options) = (worker.version(start.graph)?, start.options.unwrap_or_default());
    let mut resolved = ResolvedPlacement::new(session, &worker.engine, &options, &start.site.unwrap_or_default())?;
    resolved.placement.device.is_optional = true;
    let basis = Basis { placement: resolved.placement.clone(), ..version.base.basis.clone() };
    let built = match start.derive {
        None => change::rebuild(session, &version, &basis)?,
        Some(request) => {
            let parent = PropertyGraph { basis, ..version.built()?.clone() };
            let plan = Plan::new(&parent, request.view.as_ref())?;
            Version::new(view::derive(session, &worker.registry, &parent, &plan, request.part.as_ref())?)
        }
    };
    Ok(keep(worker, id, built, &resolved, None))
}

/// Keeps this rank's part of a graph, and describes it.
fn keep(
    worker: &Worker,
    id: u64,
    version: Version,
    resolved: &ResolvedPlacement,
    mut report: Option<v1::LoadReport>,
) -> Outcome {
    let warnings = resolved.warnings(version.base.graph.info());
    report.iter_mut().for_each(|report| report.warnings.extend_from_slice(&warnings));
    let described = v1::Graph { report, warnings, ..version.base.describe(worker.engine.rank()) };
    worker.keep_version(id, version);
    Outcome::Graph(described)
}
