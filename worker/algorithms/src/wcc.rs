//! Weak components: the sets of vertices that are connected if directions are ignored, labelled by their smallest id.

use gemel_engine::{Algorithm, Along, Answer, Job, Settings, Stop, View};

pub fn algorithm() -> Algorithm {
    Algorithm::new("wcc", "Find the connected components, ignoring direction", &["component"], run)
        .declared_steps_only()
        .needing(|share| 12 * share.vertices + u64::from(share.ranks > 1) * 2 * share.all_vertices)
}

pub fn run(job: &Job, _: &Settings) -> Result<Answer, Stop> {
    let mut labels = job.column(0);
    job.update(&job.all(), &mut labels, |vertex, label| *label = vertex.ordinal())?;
    job.settle(View::Both, job.all(), &mut labels, Along::Same, None)?;
    job.groups("components", labels)
}
