//! Weak components: the sets of vertices that are connected if directions are ignored, labelled by their smallest id.

use gemel_engine::{Algorithm, Along, Answer, Job, Settings, Share, Stop, View};

pub fn algorithm() -> Algorithm {
    Algorithm::new("wcc", "Find the connected components, ignoring direction", &["component"], run)
        .declared_steps_only()
        .needing(bytes)
}

pub fn bytes(share: &Share) -> u64 {
    if share.ranks > 1 { 8 * share.vertices + 4 * share.all_vertices } else { 33 * share.vertices / 4 }
}

pub fn run(job: &Job, _: &Settings) -> Result<Answer, Stop> {
    let mut labels = job.column(0);
    job.update(&job.all(), &mut labels, |vertex, label| *label = vertex.ordinal())?;
    job.settle(View::Both, job.all(), &mut labels, Along::Same, None)?;
    job.groups("components", labels)
}
