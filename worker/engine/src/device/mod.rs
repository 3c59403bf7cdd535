//! The part of a rank's chunk that lives on an accelerator, after Guo, Varbanescu, Epema and Iosup, "Design and
//! Experimental Evaluation of Distributed Heterogeneous Graph-Processing Systems".
//!
//! The device holds the arcs of the rank's last vertices. For a step it gets those vertices' values, and gives back
//! one combined value for each vertex of the graph that they reach, as another rank would.

mod layout;
mod opencl;

use std::sync::Arc;

pub(crate) use self::layout::{Layout, bytes_for};
pub(crate) use self::opencl::{Device, DeviceRows, Operation, Workspace};
pub use self::opencl::{DeviceInfo, devices};
use crate::Stop;

use crate::graph::Side;
use crate::memory::Budget;

/// Every rank of a graph that uses any device has one, even if it has no device itself.
pub(crate) struct Offload {
    /// The local vertices from this one on are the device's.
    pub first: u32,
    pub part: Option<Part>,
}

pub(crate) struct Part {
    pub device: Arc<Device>,
    /// In the order of the graph's sides.
    pub sides: Vec<DeviceRows>,
}

impl Offload {
    pub fn new(device: Option<Arc<Device>>, budget: &Budget, first: u32, sides: &[Side]) -> Result<Self, Stop> {
        let Some(device) = device.filter(|_| (first as usize) < sides[0].degrees.len()) else {
            return Ok(Self { first, part: None });
        };
        let upload = |side: &Side| device.upload(Layout::new(budget, &side.rows, first)?);
        Ok(Self { first, part: Some(Part { sides: sides.iter().map(upload).collect::<Result<_, _>>()?, device }) })
    }
}
