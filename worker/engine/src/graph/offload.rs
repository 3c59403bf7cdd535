//! The part of a rank's chunk that lives on an accelerator, after Guo, Varbanescu, Epema and Iosup, "Design and
//! Experimental Evaluation of Distributed Heterogeneous Graph-Processing Systems".
//!
//! The device holds the arcs of the rank's last vertices. For a step it gets those vertices' values, and gives back
//! one combined value for each vertex of the graph that they reach, as another rank would.

use std::ops::Range;
use std::sync::Arc;

use super::csr::Csr;
use super::side::Side;
use crate::base::{Budget, Pages, Stop, Weights};
use crate::partition::Global;
use crate::runtime::{Device, DeviceLayout, DeviceRows, LONGEST_SHORT_ROW, LONGEST_SLOT, SLICE, width_on_device};

/// Every rank of a graph that uses any device has one, even if it has no device itself.
pub(crate) struct Offload {
    /// The local vertices from this one on are the device's.
    pub first: u32,
    pub part: Option<DevicePart>,
}

pub(crate) struct DevicePart {
    pub device: Arc<Device>,
    /// In the order of the graph's sides.
    pub sides: Vec<DeviceRows>,
}

impl Offload {
    pub fn new(device: Option<Arc<Device>>, budget: &Budget, first: u32, sides: &[Side]) -> Result<Self, Stop> {
        let Some(device) = device.filter(|_| (first as usize) < sides[0].degrees.len()) else {
            return Ok(Self { first, part: None });
        };
        let upload = |side: &Side| device.upload(device_layout(budget, &side.rows, first)?);
        Ok(Self {
            first,
            part: Some(DevicePart { sides: sides.iter().map(upload).collect::<Result<_, _>>()?, device }),
        })
    }
}

/// The arcs of `rows` that lead to the local vertices from `first` on.
fn device_layout(budget: &Budget, rows: &Csr, first: u32) -> Result<DeviceLayout, Stop> {
    let _scratch = budget.reserve(48 * rows.present.count() as u64)?;
    let (mut slots, mut long) = (Vec::<(Global, Range<usize>)>::new(), Vec::new());
    for row in rows.present.members() {
        let arcs = rows.arcs(row);
        let arcs = arcs.start + rows.row(row).partition_point(|&local| local.0 < first)..arcs.end;
        match arcs.len() {
            0 => {}
            1..=LONGEST_SHORT_ROW => slots.push((row, arcs)),
            _ => long.extend(
                arcs.clone().step_by(LONGEST_SLOT).map(|start| (row, start..arcs.end.min(start + LONGEST_SLOT))),
            ),
        }
    }
    slots.sort_by_key(|slot| std::cmp::Reverse(slot.1.len()));
    let (short, mut count) = (slots.len(), 0);
    slots.append(&mut long);

    let mut starts = Pages::<u64>::zeroed(budget, slots.len())?;
    for (slot, (start, (_, arcs))) in starts.iter_mut().zip(&slots).enumerate() {
        // The first row of a slice is its longest.
        let room = if slot >= short { arcs.len() } else { usize::from(slot % SLICE == 0) * SLICE * arcs.len() };
        let place = if slot >= short {
            count
        } else {
            count + room - SLICE * slots[slot - slot % SLICE].1.len() + slot % SLICE
        };
        (*start, count) = (place as u64, count + room);
    }
    let (mut sources, mut weights) =
        (Pages::zeroed(budget, count)?, Weights::zeroed(budget, width_on_device(rows.weights.width), count)?);
    for (slot, (&start, (_, arcs))) in starts.iter().zip(&slots).enumerate() {
        for (place, arc) in (start as usize..).step_by(if slot < short { SLICE } else { 1 }).zip(arcs.clone()) {
            sources[place] = rows.neighbours[arc].0 - first;
            weights.width.write(&mut weights.bytes, place, rows.weights.get(arc));
        }
    }
    let (targets, lengths): (Vec<u32>, Vec<u32>) = slots.iter().map(|(row, arcs)| (row.0, arcs.len() as u32)).unzip();
    Ok(DeviceLayout {
        rows: Pages::copy_of(budget, &targets)?,
        short,
        starts,
        lengths: Pages::copy_of(budget, &lengths)?,
        sources,
        weights,
    })
}
