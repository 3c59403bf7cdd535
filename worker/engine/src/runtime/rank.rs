//! What one rank has to work with, and its tasks take turns to use.

use std::sync::Arc;
use std::sync::Mutex;

use super::device::opencl::Device;
use super::idle_timer::IdleTimer;
use super::pool::Pool;
use super::simd::Kernel;
use super::transport::Transport;
use crate::base::{Budget, Stop, lock};
use crate::plan::Tuning;

pub(crate) struct Runtime {
    pub transport: Mutex<Box<dyn Transport>>,
    pub pool: Pool,
    pub budget: Budget,
    pub idle_timer: IdleTimer,
    pub tuning: Tuning,
    pub kernel: Kernel,
    pub rank: usize,
    pub workers: usize,
    /// This rank's place among those on its host.
    pub local_rank: usize,
    /// The first of the ranks that may use the same processors as this one.
    pub first_sharer: usize,
    /// Opened when it is first wanted.
    pub device: Mutex<Option<Arc<Device>>>,
}

impl Runtime {
    pub(crate) fn open_device(&self) -> Result<Arc<Device>, Stop> {
        match &mut *lock(&self.device) {
            Some(device) => Ok(device.clone()),
            unopened => Ok(unopened.insert(Device::open(self.local_rank)?).clone()),
        }
    }
}
