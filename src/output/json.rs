//! The objects that `--json` prints. Scripts depend on these names.

use std::collections::BTreeMap;

use gemel_client::{
    Cell, Code,
    v1::{
        self, AlgorithmInfo, ColumnType, DeviceProfile, EstimateResponse, GetStatusResponse, Graph, Job, LoadReport,
        RowBatch, Storage, UpdateGraphResponse, Work, value::Kind,
    },
};
use serde::{Serialize, Serializer, ser::SerializeMap};
use serde_json::{Value, json};

use super::properties;

fn list<T>(items: &[T], each: impl Fn(&T) -> Value) -> Value {
    items.iter().map(each).collect()
}

fn given(text: &str) -> Option<&str> {
    (!text.is_empty()).then_some(text)
}

pub(crate) fn graphs(graphs: &[Graph]) -> Value {
    json!({ "graphs": list(graphs, graph) })
}

pub(crate) fn graph(graph: &Graph) -> Value {
    json!({
        "name": graph.name,
        "vertices": graph.vertices,
        "edges": graph.edges,
        "directed": graph.directed,
        "weighted": graph.weighted,
        "id_kind": graph.id_kind().word(),
        "version": graph.version,
        "pending_updates": graph.pending_updates,
        "edge_properties": properties::as_json(&graph.edge_properties),
        "vertex_properties": properties::as_json(&graph.vertex_properties),
        "keeps_rows": graph.keeps_rows,
        "property_bytes": graph.property_bytes,
        "cached_views": list(&graph.cached_views, |cached| json!({
            "view": cached.view.as_ref().map(properties::view_json),
            "vertices": cached.vertices,
            "edges": cached.edges,
            "memory_bytes": cached.memory_bytes,
        })),
        "memory_bytes": graph.memory_bytes,
        "load_seconds": graph.load_seconds,
        "peak_memory_bytes": graph.peak_memory_bytes,
        "storage": (graph.storage() != Storage::Unspecified).then(|| graph.storage().word()),
        "disk_bytes": graph.disk_bytes,
        "replication_factor": (graph.storage() == Storage::Disk).then_some(graph.replication_factor),
        "warnings": graph.warnings,
        "vertex_order": given(&graph.vertex_order),
        "vertex_order_reason": given(&graph.vertex_order_reason),
        "layouts": graph.layouts, "cut_share": graph.cut_share, "mirrors_per_vertex": graph.mirrors_per_vertex,
        "partitions": list(&graph.partitions, |part| json!({
            "worker": part.worker,
            "vertices": part.vertices,
            "edges": part.edges,
            "device": given(&part.device),
            "device_bytes": part.device_bytes,
        })),
        "report": graph.report.as_ref().map(load_report),
    })
}

/// The report's figures, beside the graph as it is now.
pub(crate) fn update(updated: &UpdateGraphResponse) -> Value {
    let mut object = properties::update_json(&updated.report.clone().unwrap_or_default());
    object["graph"] = json!(updated.graph.as_ref().map(graph));
    object
}

pub(super) fn load_report(report: &LoadReport) -> Value {
    json!({
        "format": report.format().word(),
        "columns": report.columns,
        "confidence": (report.confidence != 0).then(|| report.confidence().word()),
        "reasons": report.reasons,
        "bytes_read": report.bytes_read,
        "rows": report.rows,
        "merged_rows": report.merged_rows,
        "loops": report.loops,
        "skipped_rows": report.skipped_rows,
        "warnings": report.warnings,
        "unkept_edge_columns": report.unkept_edge_columns,
        "unkept_vertex_columns": report.unkept_vertex_columns,
    })
}

pub(crate) fn jobs(jobs: &[Job]) -> Value {
    json!({ "jobs": list(jobs, job) })
}

pub(crate) fn job(job: &Job) -> Value {
    json!({
        "id": job.id,
        "graph": job.graph,
        "graph_version": job.graph_version.max(1),
        "view": job.view.as_ref().map(properties::view_json),
        "view_seconds": job.view_seconds,
        "saved_properties": job.saved_properties,
        "algorithm": job.algorithm,
        "arguments": values(&job.arguments),
        "state": job.state().word(),
        "failure": job.failure.as_ref().map(|failure| {
            json!({ "code": format!("{:?}", Code::from(failure.code)), "message": failure.message })
        }),
        "submitted_at": job.submitted_at,
        "queued_seconds": job.queued_seconds,
        "compute_seconds": job.compute_seconds,
        "iterations": job.iterations,
        "converged": job.converged,
        "summary": values(&job.summary),
        "warnings": job.warnings,
        "bytes_exchanged": job.bytes_exchanged,
        "wait_seconds": job.wait_seconds,
        "peak_memory_bytes": job.peak_memory_bytes,
        "work": work(job.work),
        "row_count": job.rows,
        "has_result": job.has_result,
        "choices": list(&job.choices, |choice| {
            json!({ "subject": choice.subject, "method": choice.method, "reason": choice.reason })
        }),
        "methods": list(&job.methods, |total| {
            json!({ "method": total.method, "steps": total.steps, "seconds": total.seconds })
        }),
        "steps": list(&job.steps, |step| json!({
            "number": step.number,
            "count": step.count,
            "mode": step.mode().word(),
            "method": step.method_word(),
            "active_vertices": step.active_vertices,
            "active_edges": step.active_edges,
            "seconds": step.seconds,
            "work": work(step.work),
        })),
    })
}

fn work(work: Option<Work>) -> Value {
    let work = work.unwrap_or_default();
    json!({
        "disk_bytes_read": work.disk_bytes_read,
        "disk_bytes_written": work.disk_bytes_written,
        "mirror_seconds": work.mirror_seconds,
        "cpu_seconds": work.cpu_seconds,
        "device_seconds": work.device_seconds,
        "exchange_seconds": work.exchange_seconds,
        "device_edges": work.device_edges,
        "device_bytes_moved": work.device_bytes_moved,
    })
}

pub(crate) fn estimate(estimate: &EstimateResponse) -> Value {
    let EstimateResponse { worker, needed_bytes, free_bytes, fits } = estimate;
    json!({ "needed_bytes": needed_bytes, "free_bytes": free_bytes, "fits": fits, "worker": worker })
}

pub(crate) fn profiles(workers: &[DeviceProfile]) -> Value {
    json!({
        "workers": list(workers, |profile| json!({
            "rank": profile.worker,
            "host": profile.host,
            "device": given(&profile.device),
            "ratio": profile.ratio,
            "problem": given(&profile.problem),
            "devices": list(&profile.devices, |device| {
                json!({ "name": device.name, "memory_bytes": device.memory_bytes, "has_f64": device.has_f64 })
            }),
        })),
    })
}

pub(crate) fn status(status: &GetStatusResponse) -> Value {
    json!({
        "version": status.version,
        "uptime_seconds": status.uptime_seconds,
        "ready": status.ready,
        "graphs": status.graphs,
        "queued": status.queued,
        "running": status.running,
        "fleet_restarts": status.fleet_restarts,
        "workers": list(&status.workers, |worker| json!({
            "rank": worker.rank,
            "host": worker.host,
            "pid": worker.pid,
            "threads": worker.threads,
            "memory_bytes": worker.memory_bytes,
            "memory_limit_bytes": worker.memory_limit_bytes,
            "kernel": worker.kernel,
            "alive": worker.alive,
        })),
    })
}

pub(crate) fn algorithms(algorithms: &[AlgorithmInfo]) -> Value {
    let algorithm = |algorithm: &AlgorithmInfo| {
        json!({
            "name": algorithm.name,
            "about": algorithm.about,
            "keys": algorithm.keys,
        "columns": algorithm.columns, "optional_columns": algorithm.optional_columns,
            "parameters": list(&algorithm.parameters, |parameter| json!({
                "name": parameter.name,
                "about": parameter.about,
                "kind": parameter.kind().word(),
                "default": parameter.default.as_ref().map(value),
                "required": parameter.required,
                "accepts": parameter.accepts,
            })),
        })
    };
    json!({ "algorithms": list(algorithms, algorithm) })
}

pub(crate) fn rows(batches: &[RowBatch]) -> Value {
    batches.iter().flat_map(|batch| (0..batch.rows as usize).map(move |row| json!(Row { batch, row }))).collect()
}

/// The vertices of each route that `path` found.
pub(crate) fn routes(batches: &[RowBatch]) -> Vec<Vec<String>> {
    let number = |batch: &RowBatch, row| {
        batch.columns.iter().find(|column| column.name == "route").map(|route| route.cell(row).to_string())
    };
    let stops: Vec<_> = batches
        .iter()
        .flat_map(|batch| (0..batch.rows as usize).map(move |row| (number(batch, row), batch.cell(row, 0))))
        .collect();
    stops.chunk_by(|a, b| a.0 == b.0).map(|route| route.iter().map(|stop| stop.1.to_string()).collect()).collect()
}

/// One row as an object. Ids are strings, since a JSON reader would round a large number.
pub(super) struct Row<'a> {
    pub batch: &'a RowBatch,
    pub row: usize,
}

impl Serialize for Row<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_map(None)?;
        for field in self.batch.fields() {
            let cell = |column| PlainCell { column, row: self.row };
            match field {
                [column] if column.list.is_empty() => object.serialize_entry(&column.name, &cell(column)),
                items => object.serialize_entry(&items[0].list, &items.iter().map(cell).collect::<Vec<_>>()),
            }?;
        }
        object.end()
    }
}

struct PlainCell<'a> {
    column: &'a v1::Column,
    row: usize,
}

impl Serialize for PlainCell<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.column.cell(self.row) {
            Cell::Null => serializer.serialize_unit(),
            _ if self.column.is_timestamp() => serializer.serialize_str(&self.column.spelled(self.row)),
            Cell::Text(word) if self.column.r#type() == ColumnType::Boolean => {
                serializer.serialize_bool(word == "true")
            }
            Cell::Unsigned(number) if !self.column.holds_ids => serializer.serialize_u64(number),
            Cell::Signed(number) if !self.column.holds_ids => serializer.serialize_i64(number),
            Cell::Real(number) => serializer.serialize_f64(number),
            id => serializer.collect_str(&id),
        }
    }
}

fn values(values: &BTreeMap<String, v1::Value>) -> Value {
    values.iter().map(|(name, given)| (name.clone(), value(given))).collect()
}

fn value(given: &v1::Value) -> Value {
    match &given.kind {
        None => Value::Null,
        Some(Kind::Flag(flag)) => json!(flag),
        Some(Kind::Integer(number)) => json!(number),
        Some(Kind::Real(number)) => json!(number),
        Some(Kind::Text(text)) => json!(text),
        Some(Kind::List(items)) => list(&items.values, value),
    }
}
