//! Labels that do not depend on how the groups were found.

use std::sync::atomic::Ordering::Relaxed;

use gemel_engine::{Column, Job, Stop};

/// Replaces each label, which must be below `limit`, by the smallest vertex that has it.
pub fn by_smallest_member(job: &Job, labels: &mut Column<u32>, limit: usize) -> Result<(), Stop> {
    // Inverted, so that zero stands for none.
    let mut smallest = job.array::<u32>(limit)?;
    let shared = smallest.shared();
    job.update(&job.all(), &*labels, |vertex, label| {
        if shared[label as usize].load(Relaxed) < !vertex.ordinal() {
            shared[label as usize].fetch_max(!vertex.ordinal(), Relaxed);
        }
    })?;
    job.merge(&mut smallest, u32::max)?;
    job.update(&job.all(), labels, |_, label| *label = !smallest[*label as usize])
}
