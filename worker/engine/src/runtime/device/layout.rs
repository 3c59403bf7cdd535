//! A device's arcs, grouped by the length of their rows so that work-items stay in step and read side by side.
//!
//! Each *slot* yields one value. A short row is one slot and one work-item; `SLICE` rows of about one length are
//! interleaved. A long row is cut into slots that each take a work-group, so a hub holds nothing up.

use crate::base::{Pages, Weights, Width};

/// The work-items of a group; the kernels have it as `GROUP`.
pub(crate) const SLICE: usize = 64;
pub(crate) const LONGEST_SHORT_ROW: usize = 64;
pub(crate) const LONGEST_SLOT: usize = 4096;
/// On the device: a slot's start and length, its best value, and its place and value among the results.
const SLOT_BYTES: u64 = 32;

pub(crate) struct DeviceLayout {
    /// The global number of each slot's row. The short rows come first.
    pub rows: Pages<u32>,
    pub short: usize,
    pub starts: Pages<u64>,
    pub lengths: Pages<u32>,
    /// Counted from the device's first vertex.
    pub sources: Pages<u32>,
    /// None, `f32` or `f64`.
    pub weights: Weights,
}

/// The most that a device needs for `vertices` with these arcs on each side, of a graph of `all_vertices`: in all,
/// and in its largest buffer.
pub(crate) fn device_bytes(vertices: u64, arcs_by_side: &[u64], all_vertices: u64, width: Width) -> [u64; 2] {
    let weight_bytes = width_on_device(width).bytes() as u64;
    let (mut total, mut largest) = (20 * vertices + 256, 8 * vertices);
    for &arcs in arcs_by_side {
        let slots = arcs.min(all_vertices + arcs / LONGEST_SLOT as u64);
        let padded = arcs + (SLICE * LONGEST_SHORT_ROW) as u64;
        total += padded * (4 + weight_bytes) + SLOT_BYTES * slots;
        largest = largest.max(padded * weight_bytes.max(4)).max(8 * slots);
    }
    [total, largest]
}

pub(crate) fn width_on_device(width: Width) -> Width {
    if width == Width::Unit { width } else { width.max(Width::F32) }
}
