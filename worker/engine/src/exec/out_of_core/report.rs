//! The end of a step on disk.

use crate::base::{Stop, release_heap};
use crate::exec::context::Context;
use crate::exec::disk_state::DiskState;
use crate::plan::Method;
use crate::runtime::{Direction, DiskWork};

pub(crate) fn end_streamed_step(
    cx: &Context,
    disk: &DiskState,
    mirror_seconds: f64,
    vertices: u64,
    arcs: u64,
) -> Result<(), Stop> {
    let [bytes_read, bytes_written] = disk.stored.space.take_traffic();
    // Only after a long step is the cost of fetching those pages again negligible.
    if bytes_read > 4 * disk.stored.space.room {
        release_heap();
    }
    let [arcs] = cx.session.sums([arcs])?;
    let direction = if vertices == cx.vertex_count() { Direction::Dense } else { Direction::Sparse };
    cx.session.report_step_with(Method::Streaming, vertices, arcs, |step| {
        step.mode = direction;
        step.disk = DiskWork { bytes_read, bytes_written, mirror_seconds }
    });
    Ok(())
}
