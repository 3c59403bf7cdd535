//! Finds out what the ranks' devices can take of a graph.

use std::sync::Arc;

use sysinfo::System;

use super::policy::Capacity;
use crate::base::Stop;
use crate::runtime::{Device, Session};

/// The part of a device's memory that a graph takes at most by default; its driver needs the rest.
const DEFAULT_MEMORY_SHARE: f64 = 0.8;

/// How one rank may use its device, under a policy that uses any.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DeviceUse {
    /// How many times faster than the rank's processor it is; 1 by default.
    pub ratio: Option<f64>,
    /// The most of its memory that the graph and a job on it may take.
    pub memory: Option<u64>,
    /// If no rank has a device, load the graph on the processors with a warning, instead of failing.
    pub is_optional: bool,
}

#[derive(Default)]
pub(crate) struct Devices {
    pub own: Option<Arc<Device>>,
    /// By rank.
    pub capacities: Vec<Capacity>,
    pub warnings: Vec<String>,
}

impl Devices {
    pub fn none(session: &Session) -> Self {
        Self { capacities: vec![Capacity::default(); session.workers()], ..Self::default() }
    }

    /// Collective.
    pub fn open(session: &Session, wanted: &DeviceUse) -> Result<Self, Stop> {
        let ratio = wanted.ratio.unwrap_or(1.0);
        if !(1e-3..=1e6).contains(&ratio) {
            return Err(Stop::invalid(format!("--device-ratio must be from 0.001 to 1000000, not {ratio}")));
        }
        let own = session.device();
        let sharers = sharers(session, own.as_deref().ok())?;
        let capacity = own.as_ref().map_or(Capacity::default(), |device| {
            let free = (device.memory.limit() / sharers).saturating_sub(device.memory.used());
            let bytes = wanted.memory.unwrap_or((free as f64 * DEFAULT_MEMORY_SHARE) as u64).min(free);
            Capacity { ratio, bytes, largest_buffer: device.largest_buffer }
        });
        let reasons = session.all_gather(own.as_ref().err().map_or_else(Vec::new, Stop::to_bytes))?;
        let reasons: Vec<_> =
            reasons.iter().enumerate().filter_map(|(rank, bytes)| Some((rank, Stop::from_bytes(bytes)?))).collect();
        if reasons.len() == session.workers() && !wanted.is_optional {
            return Err(reasons[0].1.clone());
        }
        let capacities = session.gather_values(capacity)?;
        let mut warnings: Vec<_> =
            reasons.iter().map(|(rank, reason)| format!("worker {rank} uses its CPU alone: {reason}")).collect();
        let least = capacities.iter().filter(|capacity| capacity.ratio > 0.0).map(|capacity| capacity.bytes).min();
        warnings.extend(least.filter(|&least| wanted.memory.is_some_and(|wanted| least < wanted)).map(|least| {
            format!("a worker has only {least} bytes of its share of a device free, which is less than --device-memory")
        }));
        Ok(Self { own: own.ok(), capacities, warnings })
    }

    pub fn any(&self) -> bool {
        self.capacities.iter().any(|capacity| capacity.ratio > 0.0)
    }
}

/// Collective: how many ranks use this rank's device, itself included.
fn sharers(session: &Session, device: Option<&Device>) -> Result<u64, Stop> {
    let on_host = |device: &Device| [System::host_name().unwrap_or_default().as_bytes(), &device.identity].concat();
    let own = device.map(on_host).unwrap_or_default();
    Ok(session.all_gather(own.clone())?.iter().filter(|other| **other == own).count() as u64)
}
