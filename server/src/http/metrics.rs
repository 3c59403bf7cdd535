//! `/metrics` and `/healthz`. The figures that describe the present are read when they are asked for.

use std::sync::Arc;

use axum::{
    Router,
    extract::State,
    http::{StatusCode, header::CONTENT_TYPE},
    response::{IntoResponse, Response},
    routing::get,
};
use gemel_proto::v1::{Graph, Worker};
use prometheus_client::{
    encoding::text::encode,
    metrics::gauge::{ConstGauge, Gauge},
    registry::Registry,
};

use crate::{
    base::{Access, Labelled},
    coordinator::Coordinator,
    net,
};

fn register_present(coordinator: &Coordinator, registry: &mut Registry) {
    let status = coordinator.status();
    let graphs: Vec<_> = coordinator.catalog.graphs.list().iter().map(|entry| entry.describe()).collect();
    let total = |figure: fn(&Graph) -> u64| graphs.iter().map(figure).sum();
    for (name, help, value) in [
        ("queue_depth", "Jobs and loads that have not started", status.queued),
        ("running_tasks", "Jobs and loads that take turns on the workers", status.running),
        ("resident_graphs", "Graphs in the catalog", status.graphs),
        ("resident_vertices", "Their vertices", total(|graph| graph.vertices)),
        ("resident_edges", "Their edges", total(|graph| graph.edges)),
        ("resident_bytes", "Their memory", total(|graph| graph.memory_bytes)),
        ("resident_disk_bytes", "The files of those on disk", total(|graph| graph.disk_bytes)),
        ("resident_edge_properties", "Their edge properties", total(|graph| graph.edge_properties.len() as u64)),
        ("resident_vertex_properties", "Their vertex properties", total(|graph| graph.vertex_properties.len() as u64)),
        ("resident_property_bytes", "What their rows and properties take", total(|graph| graph.property_bytes)),
        ("resident_versions", "The sum of their versions, which each update raises", total(|graph| graph.version)),
        ("pending_updates", "Updates that the next job on their graph builds in", total(|graph| graph.pending_updates)),
        ("cached_views", "Views that the workers keep for later jobs", total(|graph| graph.cached_views.len() as u64)),
        ("cached_view_bytes", "Their memory, which counts as free", total(view_bytes)),
    ] {
        registry.register(name, help, ConstGauge::new(value as i64));
    }

    let mut by_worker = |name, help, figure: fn(&Worker) -> u64| {
        let family = Labelled::<Gauge>::default();
        for worker in &status.workers {
            family.get_or_create(&[("worker", worker.rank.to_string())]).set(figure(worker) as i64);
        }
        registry.register(name, help, family);
    };
    by_worker("worker_up", "Whether the worker is alive", |worker| worker.alive.into());
    by_worker("worker_memory_bytes", "Memory held by graphs, jobs and results", |worker| worker.memory_bytes);
    by_worker("worker_memory_limit_bytes", "The most that they may hold", |worker| worker.memory_limit_bytes);
}

fn view_bytes(graph: &Graph) -> u64 {
    graph.cached_views.iter().map(|view| view.memory_bytes).sum()
}

pub(crate) fn routes(coordinator: &Arc<Coordinator>, access: &Access) -> Router {
    let guarded = net::guard(access, Router::new().route("/metrics", get(metrics)).with_state(coordinator.clone()));
    guarded.route("/healthz", get(health).with_state(coordinator.clone()))
}

async fn metrics(State(coordinator): State<Arc<Coordinator>>) -> Response {
    let mut registry = Registry::with_prefix("gemel");
    coordinator.scheduler.counters.register(&mut registry);
    register_present(&coordinator, &mut registry);
    let mut text = String::new();
    match encode(&mut text, &registry) {
        Ok(()) => {
            ([(CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text).into_response()
        }
        Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
    }
}

async fn health(State(coordinator): State<Arc<Coordinator>>) -> (StatusCode, &'static str) {
    match coordinator.scheduler.fleet.latest().check_alive() {
        Ok(()) => (StatusCode::OK, "ok\n"),
        Err(_) => (StatusCode::SERVICE_UNAVAILABLE, "the workers are not running\n"),
    }
}
