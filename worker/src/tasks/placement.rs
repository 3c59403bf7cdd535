//! Where a graph goes: memory, disk or devices, by its load options.

use std::{ffi::OsStr, os::unix::ffi::OsStrExt, path::PathBuf};

use gemel_engine::host::{Among, Engine, GraphInfo, OnCpu, Placement, Policy, Session, Stop, Storage};
use gemel_proto::{
    fleet::Site,
    v1::{self, DeviceKind, LoadOptions, Partitioning},
};

use crate::base::host_name;

/// A placement, with what was noticed while it was worked out.
pub(super) struct ResolvedPlacement {
    pub placement: Placement,
    /// Whether any worker's device is of unknown speed.
    lacks_ratio: bool,
}

impl ResolvedPlacement {
    /// Collective.
    pub fn new(session: &Session, engine: &Engine, options: &LoadOptions, site: &Site) -> Result<Self, Stop> {
        let mut placement = checked(options)?;
        let directory = PathBuf::from(OsStr::from_bytes(&site.directory));
        // A worker on another host may not have it.
        placement.directory = directory.is_dir().then_some(directory);
        let mut lacks_ratio = false;
        if placement.policy.uses_devices() && options.device_ratio.is_none() {
            let (host, device) = (host_name(), engine.device().ok().map(|device| device.name));
            let known = site.ratios.iter().find(|known| known.host == host && Some(&known.device) == device.as_ref());
            placement.device.ratio = known.map(|known| known.ratio);
            lacks_ratio = session.all_gather(vec![(device.is_some() && known.is_none()).into()])?.contains(&vec![1]);
        }
        Ok(Self { placement, lacks_ratio })
    }

    /// What the user should know about the graph that came of it.
    pub fn warnings(&self, graph: &GraphInfo) -> Vec<String> {
        let Placement { storage, policy, .. } = self.placement;
        let own = [
            (storage == Storage::Auto && graph.disk.is_some())
                .then_some("the graph does not fit in the workers' free memory, so it is kept on disk; see --storage"),
            (policy == Policy::Greedy && graph.disk.is_none())
                .then_some("the graph fits in memory, where --partition greedy does nothing; see --storage"),
            self.lacks_ratio.then_some(
                "a device has not been profiled, and is taken to be as fast as its worker's CPU; \
                 run `gemel profile`, or give --device-ratio",
            ),
        ];
        graph.warnings.iter().cloned().chain(own.into_iter().flatten().map(String::from)).collect()
    }
}

/// Refuses options that contradict each other, before any input is read.
fn checked(options: &LoadOptions) -> Result<Placement, Stop> {
    let (Ok(storage), Ok(partition), Ok(device)) =
        (options.storage.try_into(), Partitioning::try_from(options.partition), DeviceKind::try_from(options.device))
    else {
        return Err(Stop::invalid("this server does not know the chosen --storage, --partition or --device"));
    };
    let has_device = device == DeviceKind::Opencl;
    let mut placement = Placement::default();
    placement.storage = match storage {
        v1::Storage::Unspecified | v1::Storage::Auto => Storage::Auto,
        v1::Storage::Memory => Storage::Memory,
        v1::Storage::Disk => Storage::Disk,
    };
    placement.policy = policy(partition, has_device);
    (placement.device.ratio, placement.device.memory) = (options.device_ratio, options.device_memory);

    let refuse = |what: &str| Err(Stop::invalid(format!("--partition {} {what}", partition.word())));
    match (placement.storage, placement.policy) {
        (Storage::Disk, _) if has_device => Err(Stop::invalid("--storage disk cannot be used with --device opencl")),
        (_, policy) if policy.uses_devices() && !has_device => refuse("needs --device opencl"),
        (_, policy) if !policy.uses_devices() && has_device => {
            refuse("gives a device nothing; try c-pg, or --device cpu")
        }
        (Storage::Disk, Policy::Ranks(_)) => refuse("is for memory; --storage disk takes chunk or greedy"),
        (Storage::Memory, Policy::Greedy) => refuse("is for a graph on disk, not for --storage memory"),
        _ if !has_device && (options.device_ratio.is_some() || options.device_memory.is_some()) => {
            Err(Stop::invalid("--device-ratio and --device-memory need --device opencl"))
        }
        _ => Ok(placement),
    }
}

fn policy(partition: Partitioning, has_device: bool) -> Policy {
    use Among::{OutDegree, Random};
    use OnCpu::{High, Low};
    match partition {
        Partitioning::Unspecified if has_device => Policy::CombinedGreedy,
        Partitioning::Unspecified => Policy::Auto,
        Partitioning::Chunk => Policy::Chunk,
        Partitioning::Greedy => Policy::Greedy,
        Partitioning::OutDegree => Policy::Ranks(OutDegree),
        Partitioning::Random => Policy::Ranks(Random),
        Partitioning::DpOh => Policy::RanksFirst(OutDegree, High),
        Partitioning::DpOl => Policy::RanksFirst(OutDegree, Low),
        Partitioning::DpRh => Policy::RanksFirst(Random, High),
        Partitioning::DpRl => Policy::RanksFirst(Random, Low),
        Partitioning::PdHo => Policy::DevicesFirst(High, OutDegree),
        Partitioning::PdLo => Policy::DevicesFirst(Low, OutDegree),
        Partitioning::PdHr => Policy::DevicesFirst(High, Random),
        Partitioning::PdLr => Policy::DevicesFirst(Low, Random),
        Partitioning::CPg => Policy::CombinedGreedy,
        Partitioning::CR => Policy::CombinedRandom,
    }
}
