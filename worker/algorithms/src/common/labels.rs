//! Labels that do not depend on how the groups were found.

use std::sync::atomic::Ordering::Relaxed;

use gemel_engine::{Array, Column, Job, Mirrors, Stop};

/// Replaces each label, which must be below `limit`, by the smallest vertex that has it.
pub fn by_smallest_member(job: &Job, labels: &mut Column<u32>, limit: usize) -> Result<(), Stop> {
    let mut mirrors = None;
    if job.ranks() > 1 {
        let (numbers, known) = number_own_labels(job, labels, limit)?;
        (*labels, mirrors) = (job.column_from(numbers)?, Some(known));
    }
    // Inverted, so that zero stands for none.
    let mut smallest = job.array::<u32>(mirrors.as_ref().map_or(limit, Mirrors::limit))?;
    let shared = smallest.shared();
    job.update(&job.all(), &*labels, |vertex, label| {
        if shared[label as usize].load(Relaxed) < !vertex.ordinal() {
            shared[label as usize].fetch_max(!vertex.ordinal(), Relaxed);
        }
    })?;
    if let Some(mirrors) = mirrors {
        mirrors.merge(job, &mut smallest, u32::max)?;
        mirrors.share(job, &mut smallest)?;
    }
    job.update(&job.all(), labels, |_, label| *label = !smallest[*label as usize])
}

/// This rank's numbers for its `labels`, as [`deal_out`] gives them.
pub fn number_own_labels(job: &Job, labels: &Column<u32>, limit: usize) -> Result<(Array<u32>, Mirrors), Stop> {
    let values = job.values(labels)?;
    let mut numbers = job.array(values.len())?;
    numbers.copy_from_slice(values);
    let mirrors = deal_out(job, &mut numbers, limit)?;
    Ok((numbers, mirrors))
}

/// Deals the labels below `limit` out among the ranks, and replaces `labels` by this one's numbers for them.
pub fn deal_out(job: &Job, labels: &mut [u32], limit: usize) -> Result<Mirrors, Stop> {
    let [start, end] = [job.rank(), job.rank() + 1].map(|rank| limit * rank / job.ranks());
    job.mirrors(end - start, labels)
}
