//! The host's processors, grouped by NUMA node. The only module that knows hwloc.

/// The processors that this process may use: one list for each NUMA node that has any.
pub(crate) fn nodes() -> Vec<Vec<u32>> {
    #[cfg(feature = "numa")]
    if let Some(nodes) = hwloc::nodes().filter(|nodes| !nodes.is_empty()) {
        return nodes;
    }
    vec![(0..usable_processors() as u32).collect()]
}

/// How many processors the affinity mask and the cgroup allow.
pub(crate) fn usable_processors() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Keeps the calling thread on `processors`. A failure only costs speed.
pub(crate) fn bind(_processors: &[u32]) {
    #[cfg(feature = "numa")]
    hwloc::bind(_processors);
}

#[cfg(feature = "numa")]
mod hwloc {
    use std::collections::BTreeMap;
    use std::sync::{LazyLock, Mutex};

    use hwloc2::{CpuBindFlags, CpuSet, ObjectType, Topology};

    use crate::base::lock;

    static TOPOLOGY: LazyLock<Mutex<Option<Topology>>> = LazyLock::new(|| Mutex::new(Topology::new()));

    pub fn nodes() -> Option<Vec<Vec<u32>>> {
        let topology = lock(&TOPOLOGY);
        let topology = topology.as_ref()?;
        let allowed = topology.get_cpubind(CpuBindFlags::CPUBIND_PROCESS);
        let mut nodes = BTreeMap::<i32, Vec<u32>>::new();
        // Asking hwloc2 for the NUMA nodes themselves panics, so group the processors instead.
        for processor in topology.objects_with_type(&ObjectType::PU).ok()? {
            if allowed.as_ref().is_none_or(|allowed| allowed.is_set(processor.os_index())) {
                nodes.entry(processor.nodeset()?.first()).or_default().push(processor.os_index());
            }
        }
        Some(nodes.into_values().collect())
    }

    pub fn bind(processors: &[u32]) {
        let mut set = CpuSet::new();
        processors.iter().for_each(|&processor| set.set(processor));
        if let Some(topology) = lock(&TOPOLOGY).as_mut() {
            let _only_a_hint = topology.set_cpubind(set, CpuBindFlags::CPUBIND_THREAD);
        }
    }
}
