//! Reads blocks of edges in large pieces, and keeps them for the rest of the job where memory is to spare.

use std::sync::{Arc, Mutex};

use foldhash::HashMap;

use crate::Stop;
use crate::disk::{BlockInfo, BlockRows, Buffer, Stored, StoredSide};
use crate::memory::{Reservation, lock};

/// Blocks that lie this close together are read at once.
const GAP_BYTES: u64 = 32 << 10;
/// Edges are kept only beyond this much room for each vertex, since columns and mirrors are read more often.
const VALUE_BYTES: u64 = 48;

#[derive(Default)]
pub(super) struct Cache(Mutex<(Spans, Vec<Reservation>)>);

/// By the address of a block's entry in the index: bytes that hold it, and their offset in the file.
type Spans = HashMap<usize, (Arc<Buffer>, u64)>;

/// A block in memory.
pub(super) struct Loaded<'a> {
    side: &'a StoredSide,
    pub info: &'a BlockInfo,
    span: Arc<Buffer>,
    span_offset: u64,
}

impl Loaded<'_> {
    /// Checks the block, which is left to whichever thread uses it.
    pub fn rows(&self) -> Result<BlockRows<'_>, Stop> {
        self.info.rows(&self.side.shelf, &self.span, self.span_offset)
    }
}

impl Cache {
    /// `blocks` must ascend.
    pub fn load<'a>(&self, stored: &Stored, side: &'a StoredSide, blocks: &[usize]) -> Result<Vec<Loaded<'a>>, Stop> {
        let key = |block: usize| std::ptr::from_ref(&side.blocks[block]).addr();
        let (extent, (kept, held)) = (|block: usize| side.blocks[block].extent, &mut *lock(&self.0));
        let missing: Vec<usize> = blocks.iter().copied().filter(|&block| !kept.contains_key(&key(block))).collect();
        let mut passing = HashMap::default();
        for run in missing.chunk_by(|&a, &b| extent(b).offset <= extent(a).end() + GAP_BYTES) {
            let offset = extent(run[0]).offset;
            let span = Arc::new(side.shelf.read_span(offset..extent(run[run.len() - 1]).end())?);
            let room = stored.vault.keep(span.len() + 8192, VALUE_BYTES * stored.cuts.len as u64);
            let map = if room.is_some() { &mut *kept } else { &mut passing };
            map.extend(run.iter().map(|&block| (key(block), (span.clone(), offset))));
            held.extend(room);
        }
        let loaded = blocks.iter().filter_map(|&block| {
            let (span, span_offset) = kept.get(&key(block)).or_else(|| passing.get(&key(block)))?.clone();
            Some(Loaded { side, info: &side.blocks[block], span, span_offset })
        });
        Ok(loaded.collect())
    }
}
