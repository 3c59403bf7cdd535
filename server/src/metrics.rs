//! `/metrics` and `/healthz`. No label holds a user's text, so users cannot grow the number of series.

use std::sync::{Arc, Mutex, atomic::AtomicU64};

use axum::{
    Router,
    extract::State,
    http::{StatusCode, header::CONTENT_TYPE},
    response::{IntoResponse, Response},
    routing::get,
};
use gemel_proto::{
    fleet::Activity,
    v1::{Graph, Job, JobState, Work, Worker},
};
use prometheus_client::{
    encoding::text::encode,
    metrics::{
        counter::{ConstCounter, Counter},
        family::Family,
        gauge::{ConstGauge, Gauge},
        histogram::{Histogram, exponential_buckets},
    },
    registry::Registry,
};
use tonic::{Code, Status};

use crate::{Access, coordinator::Coordinator, lock};

type Labelled<M, const N: usize = 1> = Family<[(&'static str, String); N], M>;

/// The figures that build up. Those that describe the present are read when they are asked for.
pub(crate) struct Metrics {
    pub fleet_restarts: Counter,
    jobs: Labelled<Counter, 2>,
    job_seconds: Labelled<Histogram>,
    queue_seconds: Histogram,
    loads: Labelled<Counter>,
    load_seconds: Histogram,
    steps: Labelled<Counter>,
    edges: Counter,
    bytes_exchanged: Counter,
    wait_seconds: Counter<f64, AtomicU64>,
    work: Mutex<Option<Work>>,
    step: Gauge,
    active_vertices: Gauge,
}

impl Metrics {
    pub fn new() -> Self {
        // From a millisecond to over an hour.
        let seconds = || Histogram::new(exponential_buckets(0.001, 4.0, 12));
        Self {
            fleet_restarts: Counter::default(),
            jobs: Family::default(),
            job_seconds: Family::new_with_constructor(seconds),
            queue_seconds: seconds(),
            loads: Family::default(),
            load_seconds: seconds(),
            steps: Family::default(),
            edges: Counter::default(),
            bytes_exchanged: Counter::default(),
            wait_seconds: Counter::default(),
            work: Mutex::default(),
            step: Gauge::default(),
            active_vertices: Gauge::default(),
        }
    }

    pub fn count_activity(&self, rank: usize, activity: &Activity) {
        self.bytes_exchanged.inc_by(activity.bytes_sent);
        self.wait_seconds.inc_by(activity.wait_seconds);
        Work::add(&mut lock(&self.work), activity.work);
        // The rest is about the whole fleet, and every worker reports it.
        if rank != 0 {
            return;
        }
        for (mode, steps) in [("sparse", activity.sparse_steps), ("dense", activity.dense_steps)] {
            self.steps.get_or_create(&[("mode", mode.to_owned())]).inc_by(steps);
        }
        self.edges.inc_by(activity.edges);
        if let Some(step) = activity.steps.last() {
            self.step.set((step.number + step.count - 1) as i64);
            self.active_vertices.set(activity.active_vertices as i64);
        }
    }

    pub fn count_job(&self, job: &Job) {
        let algorithm = ("algorithm", job.algorithm.clone());
        self.jobs.get_or_create(&[algorithm.clone(), ("outcome", job.state().word())]).inc();
        if job.state() == JobState::Succeeded {
            self.job_seconds.get_or_create(&[algorithm]).observe(job.compute_seconds);
            self.queue_seconds.observe(job.queued_seconds);
        }
        self.step.set(0);
        self.active_vertices.set(0);
    }

    pub fn count_load(&self, loaded: Result<&Graph, &Status>) {
        let outcome = match loaded {
            Ok(graph) => {
                self.load_seconds.observe(graph.load_seconds);
                JobState::Succeeded
            }
            Err(status) if status.code() == Code::Cancelled => JobState::Cancelled,
            Err(_) => JobState::Failed,
        };
        self.loads.get_or_create(&[("outcome", outcome.word())]).inc();
    }

    fn register(&self, registry: &mut Registry) {
        registry.register("jobs", "Jobs that ended", self.jobs.clone());
        registry.register("job_duration_seconds", "Compute time of jobs that succeeded", self.job_seconds.clone());
        registry.register("job_queued_seconds", "Their wait before they started", self.queue_seconds.clone());
        registry.register("loads", "Loads that ended", self.loads.clone());
        registry.register("load_duration_seconds", "Time of loads that succeeded", self.load_seconds.clone());
        registry.register("steps", "Passes over the active edges", self.steps.clone());
        registry.register("edges_traversed", "Active edges, summed over steps", self.edges.clone());
        registry.register("exchanged_bytes", "Bytes that steps sent between workers", self.bytes_exchanged.clone());
        registry.register("exchange_wait_seconds", "Workers' time waiting for them", self.wait_seconds.clone());
        registry.register("job_step", "The running job's latest step", self.step.clone());
        registry.register("job_active_vertices", "Active vertices in that step", self.active_vertices.clone());
        registry.register("fleet_restarts", "Times that the workers were restarted", self.fleet_restarts.clone());

        let work = lock(&self.work).unwrap_or_default();
        for (name, help, total) in [
            ("disk_read_bytes", "Bytes that steps read from graphs on disk", work.disk_bytes_read as f64),
            ("disk_written_bytes", "Bytes that they wrote", work.disk_bytes_written as f64),
            ("mirror_update_seconds", "Their time updating mirrors", work.mirror_seconds),
            ("device_cpu_seconds", "The CPUs' time in steps shared with devices", work.cpu_seconds),
            ("device_seconds", "The time of the devices' kernels", work.device_seconds),
            ("device_edges", "Edges that the kernels read", work.device_edges as f64),
            ("device_moved_bytes", "Bytes copied to and from devices", work.device_bytes_moved as f64),
        ] {
            registry.register(name, help, ConstCounter::new(total));
        }
    }
}

fn register_present(coordinator: &Coordinator, registry: &mut Registry) {
    let status = coordinator.status();
    let graphs: Vec<_> = coordinator.catalog.list().iter().map(|entry| entry.describe()).collect();
    let total = |figure: fn(&Graph) -> u64| graphs.iter().map(figure).sum();
    for (name, help, value) in [
        ("queue_depth", "Jobs and loads that have not started", status.queued),
        ("running_tasks", "Jobs and loads that take turns on the workers", status.running),
        ("resident_graphs", "Graphs in the catalog", status.graphs),
        ("resident_vertices", "Their vertices", total(|graph| graph.vertices)),
        ("resident_edges", "Their edges", total(|graph| graph.edges)),
        ("resident_bytes", "Their memory", total(|graph| graph.memory_bytes)),
        ("resident_disk_bytes", "The files of those on disk", total(|graph| graph.disk_bytes)),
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

pub(crate) fn routes(coordinator: &Arc<Coordinator>, access: &Access) -> Router {
    let guarded = access.guard(Router::new().route("/metrics", get(metrics)).with_state(coordinator.clone()));
    guarded.route("/healthz", get(health).with_state(coordinator.clone()))
}

async fn metrics(State(coordinator): State<Arc<Coordinator>>) -> Response {
    let mut registry = Registry::with_prefix("gemel");
    coordinator.metrics.register(&mut registry);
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
    match coordinator.fleet().check_alive() {
        Ok(()) => (StatusCode::OK, "ok\n"),
        Err(_) => (StatusCode::SERVICE_UNAVAILABLE, "the workers are not running\n"),
    }
}
