//! What the page's scripts are told. It is private to them, and holds only what they show.

use std::{
    collections::BTreeMap,
    sync::Arc,
    time::{SystemTime, UNIX_EPOCH},
};

use gemel_proto::{
    Cell,
    v1::{
        self, CachedView, GetStatusResponse, Graph, Job, MergeWeights, Property, RowBatch, View, Worker, value::Kind,
    },
};
use serde_json::{Value, json};

use super::memory::{self, MemoryHistory};
use crate::jobs::Record;

/// The page asks again every second, so it gets only the newest of the ended jobs.
const HISTORY: usize = 50;

pub(super) fn overview(
    status: &GetStatusResponse,
    graphs: &[Graph],
    records: &[Arc<Record>],
    only: Option<&str>,
) -> Value {
    let (mut ended, waiting): (Vec<_>, Vec<_>) = records.iter().partition(|record| record.state.borrow().has_ended());
    ended.retain(|record| only.is_none_or(|graph| record.state.borrow().graph == graph));
    let job = |record: &Arc<Record>| job(&record.listed());
    json!({
        "version": status.version,
        "uptime": status.uptime_seconds,
        "ready": status.ready,
        "restarts": status.fleet_restarts,
        "tasks": status.queued + status.running,
        "workers": Value::from_iter(status.workers.iter().map(worker)),
        "graphs": Value::from_iter(graphs.iter().map(graph)),
        "queue": Value::from_iter(waiting.into_iter().map(job)),
        "ended": ended.len(),
        "history": Value::from_iter(ended.into_iter().rev().take(HISTORY).map(job)),
    })
}

pub(super) fn memory(history: &MemoryHistory) -> Value {
    json!({ "period": memory::PERIOD.as_secs(), "samples": history.samples() })
}

fn worker(Worker { rank, host, threads, alive, memory_bytes, memory_limit_bytes, .. }: &Worker) -> Value {
    json!({
        "rank": rank, "host": host, "threads": threads, "alive": alive,
        "memory": memory_bytes, "limit": memory_limit_bytes,
    })
}

fn graph(graph: &Graph) -> Value {
    let Graph { name, vertices, edges, directed, weighted, memory_bytes, disk_bytes, partitions, .. } = graph;
    let partitions = partitions.iter().map(|part| json!([part.worker, part.vertices, part.edges, part.device]));
    json!({
        "name": name, "vertices": vertices, "edges": edges, "directed": directed, "weighted": weighted,
        "memory": memory_bytes, "disk": disk_bytes, "degrees": graph.degree_counts,
        "partitions": Value::from_iter(partitions),
        "order": [graph.vertex_order, graph.vertex_order_reason], "layouts": graph.layouts,
        "version": graph.version, "pending": graph.pending_updates,
        "edgeProperties": properties(&graph.edge_properties), "vertexProperties": properties(&graph.vertex_properties),
        "views": Value::from_iter(graph.cached_views.iter().map(cached_view)),
    })
}

fn properties(properties: &[Property]) -> Value {
    properties.iter().map(|property| json!([property.name, property.r#type().word()])).collect()
}

fn cached_view(CachedView { view: chosen, vertices, edges, memory_bytes }: &CachedView) -> Value {
    json!({ "view": chosen.as_ref().map(view), "vertices": vertices, "edges": edges, "memory": memory_bytes })
}

/// Without its parameters, whose values may be anybody's data.
fn view(view: &View) -> Value {
    let is_merged = view.merge_weights() != MergeWeights::Unspecified;
    json!({
        "edges": view.edges_where, "vertices": view.vertices_where, "weight": view.weight_property,
        "merge": is_merged.then(|| view.merge_weights().word()), "undirected": view.undirected, "reverse": view.reverse,
    })
}

pub(super) fn job(job: &Job) -> Value {
    let (steps, work) = (job.steps.iter(), job.work.unwrap_or_default());
    let steps = steps.map(|step| {
        json!([
            step.number,
            step.count,
            step.mode().word(),
            step.active_vertices,
            step.seconds,
            step.method_word().unwrap_or_default()
        ])
    });
    json!({
        "id": job.id, "graph": job.graph, "algorithm": job.algorithm, "state": job.state().word(),
        "submitted": job.submitted_at, "seconds": job.compute_seconds, "elapsed": elapsed(job), "rows": job.rows,
        "histogram": nested(job.summary.get("histogram")), "largest": nested(job.summary.get("largest_groups")),
        "version": job.graph_version, "view": job.view.as_ref().map(view), "saved": job.saved_properties,
        "arguments": pairs(&job.arguments, |kind| *kind != Kind::Flag(false)), "warnings": job.warnings,
        "summary": pairs(&job.summary, |kind| !matches!(kind, Kind::List(_))),
        "error": job.failure.as_ref().map(|failure| &failure.message),
        "done": job.progress.as_ref().map(|progress| progress.done),
        "disk": [work.disk_bytes_read, work.disk_bytes_written],
        "shares": [work.cpu_seconds, work.device_seconds, work.exchange_seconds],
        "methods": Value::from_iter(job.methods.iter().map(|total| json!([total.method, total.steps, total.seconds]))),
        "choices": Value::from_iter(job.choices.iter().map(|made| json!([made.subject, made.method, made.reason]))),
        "steps": Value::from_iter(steps),
    })
}

/// The seconds since a job that has not ended was submitted. The reader's own clock may be wrong.
fn elapsed(job: &Job) -> Option<f64> {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs_f64();
    (!job.has_ended()).then(|| (now - job.submitted_at).max(0.0).floor())
}

/// A figure that holds lists. Integers go as text, since they may be large ids.
fn nested(value: Option<&v1::Value>) -> Value {
    match value.and_then(|value| value.kind.as_ref()) {
        Some(Kind::Integer(integer)) => integer.to_string().into(),
        Some(Kind::Text(text)) => text.as_str().into(),
        Some(Kind::Real(real)) => (*real).into(),
        Some(Kind::List(list)) => list.values.iter().map(|item| nested(Some(item))).collect(),
        _ => Value::Null,
    }
}

fn pairs(values: &BTreeMap<String, v1::Value>, is_shown: fn(&Kind) -> bool) -> Value {
    let shown = values.iter().filter(|(_, value)| value.kind.as_ref().is_some_and(is_shown));
    let pair = |(name, value): (&String, &v1::Value)| match value.kind {
        Some(Kind::Real(real)) => json!([name, cell(Cell::Real(real))]),
        _ => json!([name, value.to_string()]),
    };
    shown.map(pair).collect()
}

/// Only reals go as numbers, since a script would round a large id.
fn cell(cell: Cell<'_>) -> Value {
    match cell {
        Cell::Real(real) if real.is_finite() => real.into(),
        _ => cell.to_string().into(),
    }
}

pub(super) fn table(batches: &[RowBatch]) -> Value {
    let columns = batches.iter().take(1).flat_map(|batch| &batch.columns).map(|column| column.name.as_str());
    let rows =
        batches.iter().flat_map(|batch| (0..batch.rows as usize).map(|row| Value::from_iter(batch.row(row).map(cell))));
    json!({ "columns": Value::from_iter(columns), "rows": Value::from_iter(rows) })
}
