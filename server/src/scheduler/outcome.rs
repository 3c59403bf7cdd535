//! Joins what each worker reported at the end of a task.

use gemel_proto::{
    fleet::{Ended, ended::Outcome},
    v1::{Graph, UpdateReport},
};
use tonic::Status;

/// Joins the workers' shares of a graph into one description, which has no name yet.
pub(crate) fn graph(ended: Vec<Ended>) -> Result<Graph, Status> {
    let (load_seconds, peak_memory_bytes) = (seconds(&ended), peak_bytes(&ended));
    let shares = ended.into_iter().filter_map(|ended| match ended.outcome {
        Some(Outcome::Graph(share)) => Some(share),
        _ => None,
    });
    let whole = shares.reduce(|mut whole, share| {
        whole.memory_bytes += share.memory_bytes;
        whole.property_bytes += share.property_bytes;
        whole.disk_bytes += share.disk_bytes;
        whole.replication_factor += share.replication_factor;
        whole.cut_share += share.cut_share;
        whole.mirrors_per_vertex += share.mirrors_per_vertex;
        whole.partitions.extend(share.partitions);
        whole.degree_counts.resize(whole.degree_counts.len().max(share.degree_counts.len()), 0);
        whole.degree_counts.iter_mut().zip(share.degree_counts).for_each(|(sum, count)| *sum += count);
        whole
    });
    Ok(Graph {
        load_seconds,
        peak_memory_bytes,
        ..whole.ok_or_else(|| Status::internal("the workers described no graph"))?
    })
}

/// The graph after a change, with the bytes that the change takes; its report; and the properties that it has saved.
pub(crate) fn change(ended: Vec<Ended>) -> Result<(Graph, UpdateReport, Vec<String>), Status> {
    let shares = ended.into_iter().filter_map(|ended| match ended.outcome {
        Some(Outcome::Changed(share)) => Some((share.graph?, share.report?, share.saved_properties)),
        _ => None,
    });
    let whole = shares.reduce(|mut whole, (share, ..)| {
        whole.0.memory_bytes += share.memory_bytes;
        whole.0.disk_bytes += share.disk_bytes;
        whole
    });
    whole.ok_or_else(|| Status::internal("the workers described no change"))
}

/// A task takes as long as its slowest worker.
pub(crate) fn seconds(ended: &[Ended]) -> f64 {
    ended.iter().map(|ended| ended.seconds).fold(0.0, f64::max)
}

/// The most memory that any one worker took for a task.
pub(crate) fn peak_bytes(ended: &[Ended]) -> u64 {
    ended.iter().map(|ended| ended.peak_bytes).max().unwrap_or(0)
}
