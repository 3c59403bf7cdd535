//! The sorted ids of a whole graph, in a file. Only the first of each leaf is in memory.

use std::sync::Arc;

use super::disk_space::DiskSpace;
use super::extent_file::{Appender, Extent, ExtentFile};
use crate::base::{Budget, Key, Keys, Stop};
use crate::runtime::{pack, unpack};

const LEAF_BYTES: usize = 32 << 10;

pub(crate) struct IdFile {
    file: ExtentFile,
    index: Index,
}

struct Index {
    first_keys: Keys,
    /// Each leaf's first ordinal and its place.
    leaves: Vec<(u32, Extent)>,
}

pub(crate) struct IdWriter {
    out: Appender,
    index: Index,
    leaf: Vec<u8>,
    leaf_start: u32,
    pub count: u32,
}

impl IdWriter {
    pub fn new(space: &Arc<DiskSpace>, budget: &Budget) -> Result<Self, Stop> {
        let index = Index { first_keys: Keys::new(budget)?, leaves: Vec::new() };
        Ok(Self { out: Appender::new(space), index, leaf: Vec::new(), leaf_start: 0, count: 0 })
    }

    /// Keys must ascend.
    pub fn push(&mut self, key: &[u8]) -> Result<(), Stop> {
        if self.leaf.len() >= LEAF_BYTES {
            self.end_leaf()?;
        }
        if self.leaf.is_empty() {
            self.index.first_keys.push(key)?;
        }
        pack(&mut self.leaf, key);
        self.count += 1;
        Ok(())
    }

    fn end_leaf(&mut self) -> Result<(), Stop> {
        self.index.leaves.push((std::mem::replace(&mut self.leaf_start, self.count), self.out.push(&self.leaf)?));
        self.leaf.clear();
        Ok(())
    }

    pub fn finish(mut self) -> Result<IdFile, Stop> {
        self.end_leaf()?;
        Ok(IdFile { file: self.out.finish()?, index: self.index })
    }
}

impl IdFile {
    pub fn find(&self, key: &[u8]) -> Result<Option<u32>, Stop> {
        let leaf = self.index.first_keys.search(key).unwrap_or_else(|after| after.saturating_sub(1));
        let (first, extent) = self.index.leaves[leaf];
        Ok(unpack(&self.file.read(extent)?).position(|other| other == key).map(|at| first + at as u32))
    }

    /// Calls `take` with the key of each of `ordinals` in turn. No leaf is read twice.
    pub fn each_key(&self, ordinals: &[u32], mut take: impl FnMut(Key)) -> Result<(), Stop> {
        let mut wanted = ordinals.to_vec();
        wanted.sort_unstable();
        wanted.dedup();
        let leaf_of = |ordinal: &u32| self.index.leaves.partition_point(|leaf| leaf.0 <= *ordinal) - 1;
        let mut found = Keys::new(&Budget::unlimited())?;
        for in_leaf in wanted.chunk_by(|a, b| leaf_of(a) == leaf_of(b)) {
            let (first, extent) = self.index.leaves[leaf_of(&in_leaf[0])];
            let leaf = self.file.read(extent)?;
            let keys: Vec<&[u8]> = unpack(&leaf).collect();
            in_leaf.iter().try_for_each(|ordinal| found.push(keys[(ordinal - first) as usize]))?;
        }
        ordinals
            .iter()
            .for_each(|ordinal| take(Key::Bytes(found.get(wanted.partition_point(|other| other < ordinal)))));
        Ok(())
    }

    pub fn memory_bytes(&self) -> u64 {
        self.index.first_keys.bytes()
    }

    pub fn disk_bytes(&self) -> u64 {
        self.file.len()
    }
}
