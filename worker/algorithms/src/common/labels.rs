//! Labels that do not depend on how the groups were found.

use gemel_engine::{Column, Job, Ordinal, Stop};

/// Replaces each label, which must be below `limit`, by the smallest vertex that has it.
pub fn by_smallest_member(job: &Job, labels: &mut Column<u32>, limit: usize) -> Result<(), Stop> {
    let mut smallest = job.array::<Ordinal>(limit)?;
    for (ordinal, &label) in job.collect(labels)?.iter().enumerate().rev() {
        smallest[label as usize] = ordinal as Ordinal;
    }
    job.update(&job.all(), labels, |_, label| *label = smallest[*label as usize])
}
