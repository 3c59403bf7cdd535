//! The figures that build up while a server runs. No label holds a user's text, so users cannot add series.

use std::sync::{Mutex, atomic::AtomicU64};

use gemel_proto::{
    fleet::Activity,
    v1::{AlgorithmInfo, Graph, Job, JobState, Work},
};
use prometheus_client::{
    metrics::{
        counter::{ConstCounter, Counter},
        family::Family,
        gauge::Gauge,
        histogram::{Histogram, exponential_buckets},
    },
    registry::Registry,
};
use tonic::{Code, Status};

use super::lock;

const OUTCOMES: [JobState; 3] = [JobState::Succeeded, JobState::Failed, JobState::Cancelled];

pub(crate) type Labelled<M, const N: usize = 1> = Family<[(&'static str, String); N], M>;

pub(crate) struct Counters {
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

impl Counters {
    pub fn new() -> Self {
        // From a millisecond to over an hour.
        let seconds = || Histogram::new(exponential_buckets(0.001, 4.0, 12));
        let counters = Self {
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
        };
        OUTCOMES.iter().for_each(|outcome| drop(counters.loads.get_or_create(&[("outcome", outcome.word())])));
        counters.count_activity(0, &Activity::default());
        counters
    }

    /// Starts every series at 0. Prometheus sees no increase in one that first appears with its events counted.
    pub fn declare(&self, algorithms: &[AlgorithmInfo]) {
        for algorithm in algorithms.iter().map(|algorithm| ("algorithm", algorithm.name.clone())) {
            for outcome in OUTCOMES {
                drop(self.jobs.get_or_create(&[algorithm.clone(), ("outcome", outcome.word())]));
            }
            drop(self.job_seconds.get_or_create(&[algorithm]));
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
        self.count_outcome(job);
        self.step.set(0);
        self.active_vertices.set(0);
    }

    /// For work that never had the turn, and so leaves the figures of the running job alone.
    pub fn count_outcome(&self, job: &Job) {
        let algorithm = ("algorithm", job.algorithm.clone());
        self.jobs.get_or_create(&[algorithm.clone(), ("outcome", job.state().word())]).inc();
        if job.state() == JobState::Succeeded {
            self.job_seconds.get_or_create(&[algorithm]).observe(job.compute_seconds);
            self.queue_seconds.observe(job.queued_seconds);
        }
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

    pub fn register(&self, registry: &mut Registry) {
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
