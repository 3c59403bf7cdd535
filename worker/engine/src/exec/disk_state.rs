//! What a job on a graph on disk keeps from one step to the next.

use super::block_cache::BlockCache;
use crate::base::release_heap;
use crate::graph::DiskGraph;
use crate::storage::ExtentFile;

pub(crate) struct DiskState<'a> {
    pub stored: &'a DiskGraph,
    pub mirror_file: ExtentFile,
    pub cache: BlockCache,
}

impl<'a> DiskState<'a> {
    pub fn new(stored: &'a DiskGraph) -> Self {
        // What earlier jobs freed stays resident in their threads' arenas, beyond the budget.
        release_heap();
        stored.space.take_traffic();
        Self { stored, mirror_file: ExtentFile::new(&stored.space), cache: BlockCache::default() }
    }
}
